"""How many chargers each station needs, and what more of its limit is worth."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from cosim.day.hours import Rules
from cosim.day.notes import ONE_HOUR, solved_summary
from cosim.day.replications import Day
from cosim.day.solve import solve_hours
from cosim.day.tables import blank_if_infinite, station_load_table
from cosim.planning.build import BUILT, FOLLOWING, as_built, follows, with_chargers
from cosim.planning.chargers import TRYING, Trials, Waits, fewest_chargers
from cosim.studies.days import PERCENTILE
from cosim.studies.study import Study
from cosim.studies.variants import held_warnings
from realization.rules import has_patience
from scenarios.errors import CosimWarning, InfeasibleError, InputError, name_some
from scenarios.model import Flags, Floats, Indices, Labels, Scenario

TABLES = ("chargers", "trials", "station_load")
_STRICT_ROUNDS = 6  # After these, a miss that chance explains costs no further charger.
_MOST_ROUNDS = 20
_SAME_DRIVERS = (
    'Exactly the same drivers come on every day. Days that differ need more chargers: see demand = "poisson" '
    "under [fleet]."
)
_BLIND = (
    "These drivers do not count their time at the station, so they do not react to chargers{but}. Real ones "
    "would: see station_time under [behaviour]."
)


class _Outcome(NamedTuple):
    day: Day  # As built.
    fresh: Waits  # On days that chose none of its chargers.
    hopeless: Flags
    trials: list[list[Waits]]  # By round.


def size_stations(study: Study, day: Day, wait_min: float, rules: Rules) -> Findings:
    city, solved = study.scenario, day.solved
    with held_warnings():
        end = _search(study, day, wait_min, rules)
    built = with_chargers(city, end.fresh.chargers)

    chargers = _chargers_table(city, end.trials[0][0], end, _summed(day, "surcharge_per_kwh"))
    chargers = chargers.assign(
        **{f"new_{name}": blank_if_infinite(getattr(built.stations, name)) for name in FOLLOWING}
    )
    tables = chargers, _trials_table(city.stations.ids, end.trials), station_load_table(city, solved)
    summary = solved_summary(solved)
    summary["notes"] += _warn_of_misses(city.stations.ids, end, wait_min) + _caveats(city)
    summary["notes"] += [ONE_HOUR] * (len(solved.every) == 1)
    found = study.finish(dict(zip(TABLES, tables, strict=True)), **summary, rounds=len(end.trials) - 1)
    return replace(found, variants=as_built(built))


def _search(study: Study, day: Day, wait_min: float, rules: Rules) -> _Outcome:
    """Size for the strategies at hand, let drivers choose again, and try that on new days, until it holds.

    Only the first round takes chargers away, so the rounds cannot go in circles.
    """
    city, days = study.scenario, day.how.replications
    chargers, trials = city.stations.chargers, []
    coupled = city.behaviour.when_impatient == "drive on" and has_patience(city)
    hopeless = np.zeros(len(chargers), bool)
    for number in count():
        trial = Trials(study, day, range(number * days, (number + 1) * days), wait_min)
        fresh = trial(chargers)
        missed = (fresh.short if number <= _STRICT_ROUNDS else _is_clearly_short(fresh)) & ~hopeless
        if number == _MOST_ROUNDS or (number and not missed.any()):
            break
        least = chargers if number else _least(day)
        needed = fewest_chargers(trial, chargers, least, coupled)
        trials.append([*trial.made.values(), needed])
        chargers, hopeless = needed.chargers, needed.short
        try:
            day = _chosen_again(study, day, chargers, rules)
        except InfeasibleError:  # The limits went down with the chargers.
            chargers = np.maximum(chargers, city.stations.chargers * follows(city, "limit_kwh"))
            day = _chosen_again(study, day, chargers, rules)
    study.progress(TRYING, 1, 1)
    return _Outcome(day, fresh, hopeless & fresh.short, [*trials, [fresh]])


def _least(day: Day) -> Indices:
    """One charger wherever somebody may charge, which in hours that are not sized may be anywhere."""
    city, is_used = day.scenario, _summed(day, "expected_kwh") > 0
    return np.minimum(city.stations.chargers, is_used | (len(day.solved) < len(city.hours)))


def _chosen_again(study: Study, day: Day, chargers: Indices, rules: Rules) -> Day:
    """Solved afresh, as a run of what is built would be."""
    if np.array_equal(chargers, day.scenario.stations.chargers):
        return day
    built, how = with_chargers(study.scenario, chargers), day.how
    if not (built.behaviour.station_time or _terms_follow(study.scenario)):
        return Day(built, day.solved, how)
    return Day(built, solve_hours(built, list(day.solved), rules, {}, study.progress), how)


def _terms_follow(city: Scenario) -> bool:
    return any(follows(city, column).any() for column in FOLLOWING)


def _is_clearly_short(waits: Waits) -> Flags:
    return waits.short & ~(waits.late_share.low <= 1 - PERCENTILE / 100)


def _summed(day: Day, name: str) -> Floats:
    return np.sum([getattr(each.equilibrium, name) for each in day.solved.values()], axis=0)


def _warn_of_misses(ids: Labels, end: _Outcome, wait_min: float) -> list[str]:
    goal, missed = f"the wait under {wait_min:g} minutes", end.fresh.short & ~end.hopeless
    messages = {
        f"No number of chargers keeps {goal} at {{}}: vehicles wait or leave although a charger is free. "
        "Look for an outage or an hour without power.": end.hopeless,
        f"After {_MOST_ROUNDS} rounds, the chargers still do not keep {goal} at {{}}. Size the scenario in "
        f"the folder {BUILT} again, or allow a longer wait.": missed & _is_clearly_short(end.fresh),
        f"On the last days, the chargers did not keep {goal} at {{}}, by no more than chance explains. More "
        "replications would tell.": missed & ~_is_clearly_short(end.fresh),
    }
    told = [text.format(name_some(ids[at].tolist())) for text, at in messages.items() if at.any()]
    told += [f"As built: {note}" for note in end.day.solved.notes]
    for message in told:
        warnings.warn(message, CosimWarning, stacklevel=3)
    return told


def _caveats(city: Scenario) -> list[str]:
    but = ", except through the limits and prices that follow them" * _terms_follow(city)
    notes = [_BLIND.format(but=but)] * (not city.behaviour.station_time)
    return notes + [_SAME_DRIVERS] * (city.demand == "fixed")


def check_target(wait_min: float) -> None:
    if not 0 <= wait_min < math.inf:
        raise InputError(f"wait_min must be a number of minutes from 0 up, not {wait_min}.")


def _chargers_table(city: Scenario, present: Waits, end: _Outcome, worth_per_kwh: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "station": city.stations.ids,
            "vehicles": present.vehicles,
            "chargers": present.chargers,
            "wait_p95_min": blank_if_infinite(present.percentile_min),
            "chargers_needed": pd.Series(end.fresh.chargers, dtype="Int64").mask(end.hopeless),
            "new_wait_p95_min": np.where(end.hopeless, np.nan, blank_if_infinite(end.fresh.percentile_min)),
            "worth_per_kwh": worth_per_kwh,
            "new_vehicles": end.fresh.vehicles,
            **_late_columns(end.fresh),
        }
    )


def _late_columns(waits: Waits) -> dict[str, Floats]:
    return dict(zip(("late_share", "late_low", "late_high"), waits.late_share, strict=True))


def _trials_table(stations: Labels, rounds: list[list[Waits]]) -> pd.DataFrame:
    """The last trial of each station with each number of chargers."""
    parts = [
        pd.DataFrame(
            {
                "station": stations,
                "chargers": waits.chargers,
                "wait_p95_min": blank_if_infinite(waits.percentile_min),
                **_late_columns(waits),
                "round": number,
            }
        )
        for number, trials in enumerate(rounds)
        for waits in trials
    ]
    table = pd.concat(parts).drop_duplicates(["station", "chargers"], keep="last")
    return table.iloc[np.lexsort((table["chargers"], table.index))].reset_index(drop=True)
