"""The noise study: Algorithm 1 under noisy, lost and late broadcasts."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from cosim.common.rows import one
from cosim.day.estimates import Interval, Mean, divided
from cosim.day.hours import Rules, check_watched
from cosim.day.notes import hour_summary
from cosim.day.realization import Realization
from cosim.day.solve import solve_hours
from cosim.day.tables import blank_if_infinite
from cosim.equilibrium.noisy import run_noisy
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.paper.channel import Imperfections, Noise
from cosim.equilibrium.solution import Equilibrium
from cosim.studies.measures import Means, add_part, estimate, to_part
from cosim.studies.parts import Part
from cosim.studies.study import Study, study_hour
from realization.odds import road_odds, station_odds
from scenarios.errors import CosimWarning, InputError, check_count
from scenarios.streams import stream

TABLES: tuple[str, ...] = ("noise_measures", "noise_stations", "noise_history")
ITERATES = ("last", "averaged")
MEASURES = (
    "strategy_error",
    "mean_strategy_error",
    "load_error_kwh",
    "surcharge_error_per_kwh",
    "flow_error_veh_h",
    "toll_error",
    "relative_violation",
    "overloaded_stations",
    "overloaded_roads",
)
MOST_ROUNDS = 100_000
REFERENCE_TOL = 1e-8  # Of the equilibrium from which errors are measured.

_SETTLED = 1e-3  # The error of a probability.
_NOISES = ("station_noise_kwh", "road_noise_veh_h")
FLAWS = (*_NOISES, "loss", "delay_rounds")
_BY_STATION = ("expected_kwh", "surcharge_per_kwh", "overload_probability")


def measure_noise(
    study: Study,
    hour: int | None,
    levels: Mapping[str, Sequence[float]],
    noise: Noise,
    rounds: int,
    rules: Rules,
    how: Realization,
) -> Findings:
    settings = list_settings(levels, noise)
    check_count("rounds", rounds, most=MOST_ROUNDS)
    hour = study_hour(study.scenario, hour)
    reference = replace(rules.options, method="best-response", step=None, tol=REFERENCE_TOL)
    exact = solve_hours(study.scenario, [hour], Rules(reference), {}, study.progress)[hour].equilibrium
    trial = Trial(exact, rules.options, rounds, how.seed, _watched(exact, rules.watch))
    tables = noise_tables(study, trial, settings, how.replications)
    _warn_if_unsettled(tables["noise_measures"], rounds)
    return study.finish(tables, hours=[hour_summary(hour, exact)])


def _warn_if_unsettled(measures: pd.DataFrame, rounds: int) -> None:
    error = one(measures, level=0, iterate="last", measure="strategy_error")["mean"]
    if not error <= _SETTLED:
        warnings.warn(
            f"Even with perfect information, a probability is off by {error:.2g} after {rounds:,} rounds, so "
            "the errors do not show the flaws alone. Try more rounds, or a smaller step if you set one.",
            CosimWarning,
            stacklevel=3,
        )


class Setting(NamedTuple):
    """One level of one flaw. At level 0 of any flaw, information is perfect."""

    flaw: str
    noisy_tolls: bool
    level: float
    imperfections: Imperfections

    @property
    def keys(self) -> dict[str, Any]:
        return {"flaw": self.flaw, "noisy_tolls": self.noisy_tolls, "level": self.level}


def list_settings(levels: Mapping[str, Sequence[float]], noise: Noise) -> list[Setting]:
    perfect, settings = Imperfections(noise=noise), []
    for flaw, values in levels.items():
        if flaw == "delay_rounds":
            for value in values:
                check_count(flaw, value, least=0, most=MOST_ROUNDS)
        for noisy_tolls in (False, True) if flaw in _NOISES else (False,):
            for level in sorted({0, *values}) if any(values) else ():
                change: dict[str, Any] = {flaw.removesuffix("_rounds"): level, "noisy_tolls": noisy_tolls}
                settings.append(
                    Setting(flaw, noisy_tolls, float(level), replace(perfect, **change) if level else perfect)
                )
    if not settings:
        raise InputError(f"There is nothing to study: give a level above 0 for one of {', '.join(levels)}.")
    return settings


@dataclass(frozen=True, eq=False)
class Trial:
    """What all runs share."""

    exact: Equilibrium
    options: SolveOptions
    rounds: int
    seed: int
    watch: tuple[str, ...]


def noise_tables(
    study: Study, trial: Trial, settings: Sequence[Setting], replications: int
) -> dict[str, pd.DataFrame]:
    distinct = dict.fromkeys(setting.imperfections for setting in settings)
    tasks = [(flaws, run) for flaws in distinct for run in range(replications if _is_random(flaws) else 1)]
    means: dict[Imperfections, Means] = defaultdict(dict)
    histories = {}
    for (flaws, run), part in study.map("Running Algorithm 1", _run, trial, tasks):
        add_part(means[flaws], part)
        if run == 0:
            histories[flaws] = part["history"]
    frames = (
        pd.DataFrame([row for each in settings for row in _measure_rows(each, means[each.imperfections])]),
        pd.concat(
            [
                _stations(each, iterate, means[each.imperfections], trial)
                for each in settings
                for iterate in ITERATES
            ],
            ignore_index=True,
        ),
        pd.concat(
            [_history(each, histories[each.imperfections], trial) for each in _traced(settings)],
            ignore_index=True,
        ),
    )
    return dict(zip(TABLES, frames, strict=True))


def _is_random(flaws: Imperfections) -> bool:
    return bool(flaws.station_noise_kwh or flaws.road_noise_veh_h or flaws.loss)


def _watched(exact: Equilibrium, watch: tuple[str, ...]) -> tuple[str, ...]:
    ids = exact.game.fleet.ids
    check_watched(exact.game, exact.game.hours, watch)
    certainty = exact.strategies.stations.power(2).sum(axis=1).round(6)
    return watch or tuple(ids[np.argsort(certainty, kind="stable")[:2]])


def _run(trial: Trial, task: tuple[Imperfections, int]) -> Part:
    flaws, run = task
    seed = int(stream(trial.seed, "noise", replication=run).integers(2**63))
    noisy = run_noisy(
        trial.exact.game,
        trial.options,
        flaws,
        rounds=trial.rounds,
        seed=seed,
        watch=trial.watch,
        waits=trial.exact.waits,
    )
    part = to_part(
        {
            f"{iterate} {name}": [value]
            for iterate in ITERATES
            for name, value in _measure(getattr(noisy, iterate), trial.exact).items()
        }
    )
    return part | {"history": noisy.last.history.station_choice} if run == 0 and noisy.last.history else part


def _measure(found: Equilibrium, exact: Equilibrium) -> dict[str, Any]:
    """An iterate's distance from the equilibrium, and the exact odds if drivers drew from it."""
    game = exact.game
    off_stations = abs(found.strategies.stations - exact.strategies.stations)
    off_roads = abs(found.strategies.roads - exact.strategies.roads)
    odds = station_odds(game, found.strategies)

    def largest(name: str) -> float:
        return abs(getattr(found, name) - getattr(exact, name)).max(initial=0.0)

    return {
        "strategy_error": max(off_stations.data.max(initial=0.0), off_roads.data.max(initial=0.0)),
        "mean_strategy_error": np.average(off_stations.sum(axis=1) / 2, weights=game.fleet.count),
        "load_error_kwh": largest("expected_kwh"),
        "surcharge_error_per_kwh": largest("surcharge_per_kwh"),
        "flow_error_veh_h": largest("flow_veh_h"),
        "toll_error": largest("toll"),
        "relative_violation": divided(odds.mean_excess.sum(), found.expected_kwh.sum()),
        "overloaded_stations": odds.probability.sum(),
        "overloaded_roads": road_odds(game, found.strategies).probability.sum(),
        "expected_kwh": found.expected_kwh,
        "surcharge_per_kwh": found.surcharge_per_kwh,
        "overload_probability": odds.probability,
    }


def _interval(setting: Setting, mean: Mean) -> Interval:
    """A run without chance has no sampling error."""
    return (
        mean.interval() if _is_random(setting.imperfections) else Interval(mean.value, mean.value, mean.value)
    )


def _measure_rows(setting: Setting, means: Means) -> list[dict[str, Any]]:
    return [
        setting.keys
        | {"iterate": iterate, "measure": name}
        | estimate(_interval(setting, means[f"{iterate} {name}"]))
        for iterate in ITERATES
        for name in MEASURES
    ]


def _stations(setting: Setting, iterate: str, means: Means, trial: Trial) -> pd.DataFrame:
    stations = trial.exact.game.stations
    columns = setting.keys | {"iterate": iterate, "station": stations.ids}
    columns["limit_kwh"] = blank_if_infinite(stations.limit_kwh)
    columns["equilibrium_kwh"] = trial.exact.expected_kwh
    columns["equilibrium_surcharge_per_kwh"] = trial.exact.surcharge_per_kwh
    for name in _BY_STATION:
        value, low, high = _interval(setting, means[f"{iterate} {name}"])
        high = np.minimum(high, 1.0) if name == "overload_probability" else high
        columns |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return pd.DataFrame(columns)


def _traced(settings: Sequence[Setting]) -> list[Setting]:
    """Perfect information, and the highest level of each flaw."""
    return [settings[0], *{(each.flaw, each.noisy_tolls): each for each in settings}.values()]


def _history(setting: Setting, choice: np.ndarray, trial: Trial) -> pd.DataFrame:
    """The first run's rounds, for each station that a watched driver ever considers."""
    rounds, driver, station = np.nonzero(np.broadcast_to(choice.any(axis=0), choice.shape))
    ids = np.array(trial.watch, object)[driver], trial.exact.game.stations.ids[station]
    columns = {"round": rounds + 1, "driver": ids[0], "station": ids[1]}
    return pd.DataFrame(setting.keys | columns | {"probability": choice[rounds, driver, station]})
