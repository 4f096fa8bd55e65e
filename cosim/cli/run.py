"""``cosim run``"""

import os
from itertools import count
from pathlib import Path

import cosim
from cosim.cli import digest, options, terminal
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL


def run(
    scenario: options.Scenario,
    out: options.OptionalOut = None,
    hour: options.Hour = None,
    method: options.Method = "best-response",
    pricing: options.Pricing = "variable",
    limits: options.Limits = True,
    wardrop: options.Wardrop = False,
    tol: options.Tol = DEFAULT_TOL,
    max_iterations: options.MaxIterations = DEFAULT_MAX_ITERATIONS,
    risk: options.Risk = None,
    step: options.Step = None,
    watch: options.Watch = None,
    start: options.Start = None,
    replications: options.Replications = 100,
    seed: options.Seed = 0,
    sampling: options.Sampling = "independent",
    keep_trips: options.KeepTrips = "first",
    delay: options.Delay = "window",
    power_sharing: options.PowerSharing = False,
    closed_loop: options.ClosedLoop = False,
    engine: options.Engine = "simpy",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    table_format: options.TableFormat = "csv",
) -> None:
    """Solve a day, simulate it, and compare with what was expected.

    Without --out, the results go to a new folder in ./results.
    """
    out = out or _new_folder(scenario)
    arguments = dict(locals())
    with terminal.working() as progress:
        results = cosim.run(**arguments, progress=progress)
    digest.show_run(results)
    terminal.saved(out)


def _new_folder(scenario: str) -> Path:
    """results/NAME, or else the first of results/NAME-2, results/NAME-3 and so on that is not there."""
    path = Path(scenario).absolute()
    name = Path(os.path.normpath(path.parent if path.name == "scenario.toml" else path)).name or "run"
    folders = (Path("results", name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))
