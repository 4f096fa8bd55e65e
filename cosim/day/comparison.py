"""Expected against realized: the tables that `run` adds to those of `solve`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array, kron, vstack

from cosim.day.estimates import Interval, divided, estimate_columns, proportion
from cosim.day.expectation import Expectation
from cosim.day.tables import blank_if_infinite, hourly_table
from cosim.day.tally import METERS, Tally, with_totals
from scenarios.model import Floats, Scenario

COMPARISON_TABLES = (
    "violations",
    "road_violations",
    "waits",
    "meters",
    "station_totals",
    "hour_totals",
    "backlog",
)

Columns = dict[str, NDArray[Any]]

# The parts of an array by hour and station that has a row for all hours and a column for all stations.
_CELLS, _STATIONS, _HOURS, _DAY = np.s_[:-1, :-1], np.s_[-1, :-1], np.s_[:-1, -1], np.s_[-1, -1]


@dataclass(frozen=True, eq=False)
class Comparison:
    """A day's replications beside what its equilibria predict. `games` have the hours' real limits."""

    scenario: Scenario
    games: Mapping[int, Scenario]
    expected: Expectation
    tally: Tally
    regret: Columns  # By hour, and last for the day.

    def tables(self) -> dict[str, pd.DataFrame]:
        hours, stations = list(self.games), self.scenario.stations.ids
        tables = {
            "violations": hourly_table(
                hours, "station", stations, **self._station_violations(), **_part(self._meter_odds, _CELLS)
            ),
            "road_violations": self._road_violations(),
            "waits": hourly_table(hours, "station", stations, **_part(self._service, _CELLS)),
            "meters": self._meters(),
            "station_totals": pd.DataFrame({"station": stations, **self._station_totals()}),
            "hour_totals": pd.DataFrame({"hour": hours, **self._totals(_HOURS)}),
        }
        if "waived" in self.tally.events:
            tables["backlog"] = hourly_table(hours, "station", stations, **self._backlog())
        return tables

    def day(self) -> dict[str, float]:
        """The figures of `hour_totals` for all hours together."""
        return {name: np.asarray(value).item() for name, value in self._totals(_DAY).items()}

    def _station_violations(self) -> Columns:
        return _violations(
            "kwh",
            expected=self.expected["expected_kwh"],
            limit=np.array([game.stations.limit_kwh for game in self.games.values()]),
            realized=_part(self._requested, _CELLS),
            exact=self._exact("station", "kwh"),
        )

    def _road_violations(self) -> pd.DataFrame:
        columns = _violations(
            "veh_h",
            expected=self.expected["expected_veh_h"],
            limit=np.array([game.roads.limit_veh_h for game in self.games.values()]),
            realized=self._realized("veh_h", "flow_veh_h", "road_overload"),
            exact=self._exact("road", "veh_h"),
        )
        travel = estimate_columns("mean_travel_min", self.tally.means["road_travel_min"].interval())
        columns |= {"expected_travel_min": self.expected["expected_road_min"]} | travel
        table = hourly_table(list(self.games), "road", self.scenario.roads.ids, **columns)
        if self.scenario.reported_roads == "all":
            return table
        background = np.array([game.roads.background_veh_h for game in self.games.values()])
        is_used = (columns["expected_veh_h"] > background) | (
            columns["mean_veh_h"] > background * (1 + 1e-12)
        )
        return table[(is_used | ~np.isnan(columns["limit_veh_h"])).ravel()].reset_index(drop=True)

    def _station_totals(self) -> Columns:
        columns = {"expected_kwh": self.expected["expected_kwh"].sum(axis=0)}
        columns |= _part(self._requested, _STATIONS)
        # Hours are drawn independently, but in a closed loop each one's odds depend on the draws before it.
        exact = 1 - np.prod(1 - self.expected["station_probability"], axis=0)
        columns["exact_overload_probability"] = exact * (np.nan if "waived" in self.tally.events else 1.0)
        for name in ("delivered_kwh", "peak_kw", "peak_queue"):
            columns |= estimate_columns(name, self.tally.means[f"day_{name}"].interval())
        return columns | _part(self._service | self._meter_odds, _STATIONS)

    def _totals(self, part: Any) -> Columns:
        expected_kwh, excess = (
            with_totals(self.expected["expected_kwh"])[part],
            self.tally.means["excess_kwh"],
        )
        violation = Interval(*(divided(kwh[part], expected_kwh) for kwh in excess.interval()))
        exact_excess = with_totals(self.expected["station_mean_excess"])[part]
        driving_min = with_totals(self.expected["expected_driving_min"][:, None])[part]
        vehicles = with_totals(self.expected["expected_vehicles"][:, None])[part]
        return {
            "expected_kwh": expected_kwh,
            **_part(self._requested, part, "mean_excess_kwh", "overload"),
            **estimate_columns("relative_violation", violation),
            "exact_relative_violation": divided(exact_excess, expected_kwh),
            "expected_travel_min": divided(driving_min, vehicles),
            **_part(self._service | self._meter_odds, part),
            **_part(self.regret, part[0]),
        }

    def _meters(self) -> pd.DataFrame:
        first, readings = min(self.games), self.tally.meters.interval()
        columns: Columns = {}
        for index, name in enumerate(METERS):
            columns |= estimate_columns(name, Interval(*(values[first:, index] for values in readings)))
        columns["charger_use_high"] = np.minimum(columns["charger_use_high"], 1.0)
        return hourly_table(
            range(first, len(readings.value)), "station", self.scenario.stations.ids, **columns
        )

    def _backlog(self) -> Columns:
        waived = self.tally.events["waived"] / self.tally.replications
        return {
            **estimate_columns("owed_kwh", self.tally.means["owed_kwh"].interval()),
            **estimate_columns("expected_wait_min", self.tally.means["expected_wait_min"].interval()),
            "waived_share": np.repeat(waived, len(self.scenario.stations)),
        }

    @cached_property
    def _requested(self) -> Columns:
        return self._realized("kwh", "requested_kwh", "station_overload")

    def _realized(self, unit: str, load: str, overload: str) -> Columns:
        chance = proportion(self.tally.events[overload], self.tally.replications)
        return {
            **estimate_columns(f"mean_{unit}", self.tally.means[load].interval()),
            f"sd_{unit}": self.tally.means[load].sd,
            **estimate_columns(f"mean_excess_{unit}", self.tally.means[f"excess_{unit}"].interval()),
            **dict(zip(("overload_probability", "overload_low", "overload_high"), chance, strict=True)),
        }

    def _exact(self, place: str, unit: str) -> Columns:
        # A closed loop also moves the means from one replication to the next, which this spread leaves out.
        sd = self.expected[f"{place}_sd"] * (np.nan if "waived" in self.tally.events else 1.0)
        return {
            "exact_overload_probability": self.expected[f"{place}_probability"],
            "exact_error_bound": self.expected[f"{place}_error_bound"],
            f"exact_sd_{unit}": sd,
            f"exact_mean_excess_{unit}": self.expected[f"{place}_mean_excess"],
        }

    @cached_property
    def _service(self) -> Columns:
        means, ratios = self.tally.means, self.tally.ratios
        shape = means["vehicles"].value.shape
        members = kron(_each_and_all(shape[0] - 1), _each_and_all(shape[1] - 1), format="csr")
        longest = self.tally.waits.pooled(members).percentile(0.95)
        return {
            "vehicles": means["vehicles"].value,
            **estimate_columns("travel_min", ratios["travel_min"].interval()),
            **estimate_columns("wait_min", ratios["wait_min"].interval()),
            **estimate_columns("wait_p95_min", Interval(*(values.reshape(shape) for values in longest))),
            **estimate_columns("charge_min", ratios["charge_min"].interval()),
            **estimate_columns("unserved_vehicles", means["unserved_vehicles"].interval()),
            **estimate_columns("unserved_kwh", means["unserved_kwh"].interval()),
            **estimate_columns("idle_min", ratios["idle_min"].interval()),
            **estimate_columns("total_min", ratios["total_min"].interval()),
            "served_share": ratios["served_share"].value,
            "expected_wait_min": divided(
                *(with_totals(self.expected[f"expected_{name}"]) for name in ("waiting_min", "needy"))
            ),
            "wait_min_rough": ratios["wait_min"].total.is_rough,
            "unserved_rough": means["unserved_vehicles"].is_rough,
        }

    @cached_property
    def _meter_odds(self) -> Columns:
        chance = proportion(self.tally.events["meter_overload"], self.tally.replications)
        return {
            **dict(
                zip((f"meter_overload_{end}" for end in ("probability", "low", "high")), chance, strict=True)
            ),
            "excess_rough": self.tally.means["excess_kwh"].is_rough,
        }


def _violations(unit: str, expected: Floats, limit: Floats, realized: Columns, exact: Columns) -> Columns:
    """The estimates first, then the exact odds, and last the intervals of the means."""
    first = {
        name: values
        for name, values in realized.items()
        if not name.endswith((f"{unit}_low", f"{unit}_high"))
    }
    return {
        f"expected_{unit}": expected,
        f"limit_{unit}": blank_if_infinite(limit),
        **first,
        **exact,
    } | realized


def _part(columns: Columns, part: Any, *prefixes: str) -> Columns:
    """A part of every column, or of those whose names start in one of some ways."""
    return {name: values[part] for name, values in columns.items() if name.startswith(prefixes or "")}


def _each_and_all(size: int) -> csr_array:
    return vstack((eye_array(size, dtype=np.int64), np.ones((1, size), np.int64)))
