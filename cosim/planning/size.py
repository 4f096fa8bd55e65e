"""How many chargers each station needs, and what more of its limit is worth."""

from __future__ import annotations

import math
import warnings

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from cosim.common.parallel import Machines
from cosim.common.progress import Progress
from cosim.day.notes import ONE_HOUR, solved_summary
from cosim.day.replications import Day
from cosim.day.tables import blank_if_infinite, station_load_table
from cosim.planning.chargers import Trials, Waits, fewest_chargers
from realization.rules import has_patience
from scenarios.errors import CosimWarning, InputError, name_some
from scenarios.model import Labels, Scenario

TABLES = ("chargers", "trials", "station_load")
_SAME_DRIVERS = (
    'Exactly the same drivers come on every day. Days that differ need more chargers: see demand = "poisson" '
    "under [fleet]."
)


def size_stations(day: Day, wait_min: float, machines: Machines, progress: Progress) -> Findings:
    city, solved = day.scenario, day.solved
    equilibria = [each.equilibrium for each in solved.values()]
    trials = Trials(day, wait_min, machines, progress)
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
    summary = solved_summary(solved)
    summary["notes"] += [ONE_HOUR] * (len(solved.every) == 1) + [_SAME_DRIVERS] * (city.demand == "fixed")
    return Findings("size", city, summary, dict(zip(TABLES, tables, strict=True)))


def check_target(wait_min: float) -> None:
    if not 0 <= wait_min < math.inf:
        raise InputError(f"wait_min must be a number of minutes from 0 up, not {wait_min}.")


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
