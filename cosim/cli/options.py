"""Arguments and options that several commands share, each named like its Python argument."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

Scenario = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario's folder, its scenario.toml, or 'savannah'.")
]
StoredResults = Annotated[Path, Argument(metavar="RESULTS", help="The folder of an earlier result.")]

_OUT = "The folder for the results: new, empty, or an earlier result."
Out = Annotated[Path, Option(metavar="DIR", help=_OUT)]
OptionalOut = Annotated[Path | None, Option(metavar="DIR", help=_OUT)]
TableFormat = Annotated[Literal["csv", "parquet"], Option(help="Parquet is smaller and quicker when large.")]

Hour = Annotated[int | None, Option(metavar="H", help="Only this hour, 0 to 23.")]
Method = Annotated[Literal["best-response", "paper"], Option(help="'paper' is Algorithm 1.")]
Pricing = Annotated[Literal["variable", "fixed"], Option(help="Whether prices rise with the load.")]
Limits = Annotated[bool, Option(help="Keep limits with tolls and surcharges.")]
Wardrop = Annotated[bool, Option("--wardrop", help="Drivers ignore their own effect on costs.")]
Tol = Annotated[float, Option(metavar="X", help="The largest distance from a best response.")]
MaxIterations = Annotated[int, Option(metavar="N", help="Give up after so many iterations.")]
Risk = Annotated[float | None, Option(metavar="P", help="Exceed no limit with a probability above P.")]
Step = Annotated[float | None, Option(metavar="TAU", help="One step size for all of Algorithm 1.")]
Watch = Annotated[
    list[str] | None, Option(metavar="DRIVER", help="Record a driver's rounds of Algorithm 1. Repeatable.")
]
Start = Annotated[Path | None, Option(metavar="RESULTS", help="Start from an earlier result.")]

Replications = Annotated[int, Option(metavar="R", help="How many times the day is drawn.")]
Seed = Annotated[int, Option(metavar="S", help="The seed of the draws.")]
Sampling = Annotated[
    Literal["independent", "coordinated"], Option(help="Coordinated draws keep loads near their means.")
]
KeepTrips = Annotated[Literal["first", "all"], Option(help="The replications whose trips are kept.")]
Delay = Annotated[
    Literal["window", "slot"], Option(help="Delay by the trailing hour's flow, or the sampled hour's.")
]
PowerSharing = Annotated[bool, Option("--power-sharing", help="Vehicles share a station's limit.")]
ClosedLoop = Annotated[bool, Option("--closed-loop", help="Solve each hour on the queues left.")]
Engine = Annotated[
    Literal["simpy", "compiled"], Option(help="The compiled engine gives the same trips sooner.")
]

Workers = Annotated[int | None, Option(metavar="W", help="Local processes. Default: as many as pay off.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on a Dask scheduler.")]
