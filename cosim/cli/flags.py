"""How each argument of the public functions appears on the command line. Its default is the function's."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from cosim.equilibrium.options import Method, Pricing
from realization.options import Delay, Engine, Sampling


def flag(kind: Any, text: str, metavar: str | None = None) -> Any:
    return Annotated[kind, Option(metavar=metavar, help=text)]


def _switch(name: str, text: str) -> Any:
    return Annotated[bool, Option(name, help=text)]


Source = Annotated[
    str, Argument(metavar="SCENARIO", help="A folder, its scenario.toml, 'savannah' or 'savannah-grid'.")
]
Stored = Annotated[Path, Argument(metavar="RESULTS", help="The folder of an earlier result.")]
Hour = Annotated[int | None, Option(metavar="H", help="Only this hour, 0 to 23.")]

# Numbers joined by commas.
LISTS = {
    "per_type": "The sizes: vehicles of each type.",
    "station_noise_kwh": "Amplitudes of the noise on loads; 0 for none.",
    "road_noise_veh_h": "Amplitudes of the noise on flows; 0 for none.",
    "loss": "Chances of missing a broadcast; 0 for none.",
    "delay_rounds": "Ages of broadcasts on arrival; 0 for none.",
    "values": "Such as 800,900,1000. Differences are from the first.",
}

# An argument that is not here exists only in Python.
FLAGS = {
    "scenario": Source,
    "scenarios": Annotated[
        list[str], Argument(metavar="SCENARIO SCENARIO...", help="Differences are from the first.")
    ],
    "results": Stored,
    "network": Annotated[Path, Argument(metavar="NETWORK", help="A TNTP net file or a GMNS folder.")],
    "trips": Annotated[Path, Argument(metavar="TRIPS", help="A TNTP trips file or a demand table.")],
    "out": flag(Path | None, "The folder for the results: new, empty, or an earlier result.", "DIR"),
    "table_format": flag(Literal["csv", "parquet"], "Parquet is smaller and quicker when large."),
    "hour": Hour,
    "method": flag(Method, "'paper' is Algorithm 1."),
    "pricing": flag(Pricing, "Whether prices rise with the load."),
    "limits": flag(bool, "Keep limits with tolls and surcharges."),
    "wardrop": _switch("--wardrop", "Drivers ignore their own effect on costs."),
    "tol": flag(float, "The largest distance from a best response.", "X"),
    "max_iterations": flag(int, "Give up after so many iterations.", "N"),
    "risk": flag(float | None, "Exceed no limit with a probability above P.", "P"),
    "step": flag(float | None, "One step size for all of Algorithm 1.", "TAU"),
    "watch": flag(list[str] | None, "Record a driver's rounds of Algorithm 1. Repeatable.", "DRIVER"),
    "start": flag(Path | None, "Start from an earlier result.", "RESULTS"),
    "replications": flag(int, "How many times the day is drawn.", "R"),
    "seed": flag(int, "The seed of the draws.", "S"),
    "sampling": flag(Sampling, "Coordinated draws keep loads near their means."),
    "keep_trips": flag(Literal["first", "all"], "The replications whose trips are kept."),
    "delay": flag(Delay, "Delay by the trailing hour's flow, or the sampled hour's."),
    "power_sharing": _switch("--power-sharing", "Vehicles share a station's limit."),
    "closed_loop": _switch("--closed-loop", "Solve each hour on the queues left."),
    "engine": flag(Engine, "The compiled engine gives the same trips sooner."),
    "workers": flag(int | None, "Local processes. Default: as many as pay off.", "W"),
    "scheduler": flag(str | None, "Run on a Dask scheduler.", "ADDRESS"),
    "wait_min": flag(float, "The wait that 95% of vehicles must not exceed.", "M"),
    "unserved_min": flag(float, "The minutes that an unserved driver loses.", "M"),
    "budget": flag(float, "The money to build with.", "B"),
    "candidates": flag(Path | None, "Possible sites and their costs. Default: made-up ones.", "FILE"),
    "trials": flag(int, "How many of the best plans are simulated.", "N"),
    "driver": flag(str, "The driver, as in station_choice.csv.", "ID"),
    "gap": flag(float, "The relative gap at which to stop.", "X"),
    "distance_weight": flag(float, "The cost of a unit of length.", "W"),
    "toll_weight": flag(float, "The cost of a unit of toll.", "W"),
    "nodes": flag(Path | None, "The nodes' coordinates.", "FILE"),
    "crs": flag(str | None, "The nodes' system, like EPSG:32632.", "CODE"),
    "length_unit": flag(str | None, "m, km, ft or mi.", "UNIT"),
    "speed_unit": flag(str | None, "km/h, mph or m/s.", "UNIT"),
    "types": flag(int | None, "Drivers to pick. Default: up to 50.", "T"),
    "wait_replications": flag(int, "Also simulate so many, for waits.", "R"),
    "noise": flag(Literal["uniform", "zero-mean", "gaussian"], "'uniform' is the paper's U(0, amplitude)."),
    "rounds": flag(int, "The length of every run.", "N"),
    "noise_replications": flag(int, "Noisy runs of each kind in Fig. 7.", "R"),
    "parameter": flag(str, "Such as stations.S3.limit_kwh or fleet.drivers.", "NAME"),
    "relative": _switch("--relative", "Multiply the parameter by each value."),
    **{name: flag(str, text, "LIST") for name, text in LISTS.items()},
}
