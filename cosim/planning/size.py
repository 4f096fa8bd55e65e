"""`cosim.size`: how many chargers each station needs, and what more of its limit is worth."""

from __future__ import annotations

import math
import os
import warnings
from concurrent.futures import Executor
from numbers import Integral

import numpy as np
import pandas as pd

from cosim.day.hours import Rules, chosen_hours, solve_hours
from cosim.day.notes import solved_summary
from cosim.day.tables import blank_if_infinite, station_load_table
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL, Pricing, SolveOptions
from cosim.parallel import check_placement
from cosim.planning.chargers import Day, Trials, Waits, fewest_chargers
from cosim.planning.defaults import DEFAULT_REPLICATIONS, DEFAULT_WAIT_MIN
from cosim.progress import Progress, silent
from cosim.results import Results
from cosim.store import check_destination
from cosim.summary import Source, summarize
from realization.engine.needs import has_patience
from realization.options import Delay, Engine, EngineOptions, Sampling
from realization.routes import decompose
from realization.sampling import Sampler
from scenarios import limits as size_limits
from scenarios.errors import CosimWarning, InputError, name_some
from scenarios.load import load
from scenarios.model import Labels, Scenario

_TABLES = ("chargers", "trials", "station_load")


def size(
    scenario: Source,
    *,
    wait_min: float = DEFAULT_WAIT_MIN,
    hour: int | None = None,
    pricing: Pricing = "variable",
    limits: bool = True,
    wardrop: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    risk: float | None = None,
    replications: int = DEFAULT_REPLICATIONS,
    seed: int = 0,
    sampling: Sampling = "independent",
    delay: Delay = "window",
    power_sharing: bool = False,
    engine: Engine = "simpy",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Find the fewest chargers with which 95% of each station's vehicles wait at most `wait_min` minutes.

    Drivers keep the strategies of the scenario as it is, and every number of chargers is tried on the same
    sampled days. The percentile is over all vehicles of those days, or of one `hour`. The other arguments
    are those of `run`.

    The table `chargers` gives the answer, and `worth_per_kwh`: what drivers would pay for one more kWh of
    the station's limit in each hour, which is the sum of its surcharges. `station_load` has them by hour, and
    `trials` has the waits at every number of chargers that was tried.
    """
    rules = Rules(SolveOptions("best-response", pricing, limits, wardrop, tol, max_iterations), risk)
    simulation = EngineOptions(delay, power_sharing, engine)
    _check(wait_min, replications)
    check_placement(workers, scheduler, executor)
    check_destination(out, "csv", scenario, _TABLES)
    city, progress = load(scenario), progress or silent
    solved = solve_hours(city, chosen_hours(city, hour), rules, {}, progress)
    equilibria = [each.equilibrium for each in solved.values()]
    samplers = [
        Sampler(decompose(each.game, each.equilibrium.strategies), seed, sampling) for each in solved.values()
    ]

    day = Day(city, samplers, simulation)
    trials = Trials(
        day, wait_min, replications, progress, workers=workers, scheduler=scheduler, executor=executor
    )
    wanted = np.sum([each.expected_kwh for each in equilibria], axis=0) > 0
    needed = fewest_chargers(trials, city.stations.chargers, wanted, _drivers_move_on(city))
    if hopeless := city.stations.ids[needed.short].tolist():
        warnings.warn(
            f"No number of chargers keeps the wait under {wait_min:g} minutes at {name_some(hopeless)}: "
            "vehicles wait or leave although a charger is free. Look for an outage or an hour without power.",
            CosimWarning,
            stacklevel=2,
        )

    ids = city.stations.ids
    chargers = _chargers_table(ids, trials(city.stations.chargers), needed)
    chargers["worth_per_kwh"] = np.sum([each.surcharge_per_kwh for each in equilibria], axis=0)
    tables = (
        chargers,
        _trials_table(ids, [*trials.made.values(), needed]),
        station_load_table(city, solved),
    )
    options = {
        **{"wait_min": wait_min, "hour": hour, "pricing": pricing, "limits": limits, "wardrop": wardrop},
        **{"tol": tol, "max_iterations": max_iterations, "risk": risk, "replications": replications},
        **{"sampling": sampling, "delay": delay, "power_sharing": power_sharing, "engine": engine},
    }
    summary = summarize(
        "size", scenario, city, options, seed=seed, defaults_of=size, **solved_summary(solved)
    )
    if len(solved) == 1:
        summary["notes"].append("A run of one hour starts with empty roads and queues.")
    results = Results("size", city, summary, dict(zip(_TABLES, tables, strict=True)))
    if out is not None:
        results.save(out)
    return results


def _check(wait_min: float, replications: int) -> None:
    if not 0 <= wait_min < math.inf:
        raise InputError(f"wait_min must be a number of minutes from 0 up, not {wait_min}.")
    if not (isinstance(replications, Integral) and replications >= 1):
        raise InputError(f"replications must be a whole number from 1 up, not {replications!r}.")
    size_limits.refuse_above(size_limits.REPLICATIONS, replications, "replications")


def _drivers_move_on(scenario: Scenario) -> bool:
    return scenario.behaviour.when_impatient == "drive on" and has_patience(scenario)


def _chargers_table(stations: Labels, present: Waits, needed: Waits) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "station": stations,
            "vehicles": present.vehicles,
            "chargers": present.chargers,
            "wait_p95_min": blank_if_infinite(present.percentile_min),
            "chargers_needed": pd.Series(needed.chargers, dtype="Int64").mask(needed.short),
            "new_wait_p95_min": np.where(needed.short, np.nan, needed.percentile_min),
        }
    )


def _trials_table(stations: Labels, trials: list[Waits]) -> pd.DataFrame:
    """The last trial of each station with each number of chargers."""
    parts = [
        pd.DataFrame(
            {
                "station": stations,
                "chargers": waits.chargers,
                "wait_p95_min": blank_if_infinite(waits.percentile_min),
                **dict(zip(("late_share", "late_low", "late_high"), waits.late_share, strict=True)),
            }
        )
        for waits in trials
    ]
    table = pd.concat(parts).drop_duplicates(["station", "chargers"], keep="last")
    return table.iloc[np.lexsort((table["chargers"], table.index))].reset_index(drop=True)
