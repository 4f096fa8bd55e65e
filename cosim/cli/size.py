"""``cosim size``"""

from typing import Annotated

from typer import Option

import cosim
from cosim.cli import options, terminal
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL
from cosim.planning.defaults import DEFAULT_REPLICATIONS, DEFAULT_WAIT_MIN

_MOST_STATIONS = 20

WaitMin = Annotated[float, Option(metavar="M", help="The wait that 95% of vehicles must not exceed.")]


def size(
    scenario: options.Scenario,
    wait_min: WaitMin = DEFAULT_WAIT_MIN,
    out: options.OptionalOut = None,
    hour: options.Hour = None,
    pricing: options.Pricing = "variable",
    limits: options.Limits = True,
    wardrop: options.Wardrop = False,
    tol: options.Tol = DEFAULT_TOL,
    max_iterations: options.MaxIterations = DEFAULT_MAX_ITERATIONS,
    risk: options.Risk = None,
    replications: options.Replications = DEFAULT_REPLICATIONS,
    seed: options.Seed = 0,
    sampling: options.Sampling = "independent",
    delay: options.Delay = "window",
    power_sharing: options.PowerSharing = False,
    engine: options.Engine = "simpy",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find the fewest chargers that keep waits short, and the worth of a higher limit."""
    arguments = dict(locals())
    with terminal.working() as progress:
        results = cosim.size(**arguments, progress=progress)
    header = ["station", "vehicles", "chargers\nnow", "95% wait\nmin", "chargers\nneeded", "95% wait\nthen"]
    decimals = [0, 0, 1, 0, 1, 3]
    shown = results.chargers.set_index("station").astype(float)
    if len(shown) > _MOST_STATIONS:
        terminal.say(
            f"The {_MOST_STATIONS} of {len(shown):,} stations that lack most chargers; --out stores all:"
        )
        lacking = (shown["chargers_needed"] - shown["chargers"]).fillna(float("inf"))
        shown = shown.loc[lacking.sort_values(ascending=False, kind="stable").index[:_MOST_STATIONS]]
    terminal.table(
        [*header, "worth of\n+1 kWh"],
        [[station, *map(terminal.number, figures, decimals)] for station, figures in shown.iterrows()],
    )
    hours = [entry["hour"] for entry in results.summary["hours"]]
    span = "over the day" if len(hours) > 1 else f"in hour {hours[0]}, from empty queues"
    terminal.say(
        f"\nWith the chargers needed, 95% of a station's vehicles wait at most {wait_min:g} min ({span}).\n"
        "The worth is what drivers would pay, over those hours, for a limit that is 1 kWh higher."
    )
    if shown.isna().any(axis=None):
        terminal.say("A dash: nobody came, over 5% left unserved, or no number of chargers would do.")
    if out is not None:
        terminal.saved(out)
