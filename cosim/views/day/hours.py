"""The tables of `solve` and `run` as arrays by hour."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from cosim.equilibrium.surcharges import has_own_surcharge
from scenarios.model import Flags, Floats, Indices, Labels

NOTABLE_ODDS = 0.05  # From here on, a station is said to overload.


class Day:
    """A solved day, which may have been simulated too."""

    def __init__(self, results: Findings) -> None:
        assert results.scenario is not None
        self.results, self.city = results, results.scenario
        self.options = results.summary["options"]
        self.hours: list[int] = [entry["hour"] for entry in results.summary["hours"]]
        self.vehicles: int = round(sum(entry["vehicles"] for entry in results.summary["hours"]))
        self.simulated = "violations" in results.tables
        self.shares_limits = "shared_limits" in results.tables

    def stations(self, table: str, column: str) -> Floats:
        """A column with the shape (hours, stations)."""
        return self.results.tables[table][column].to_numpy(float).reshape(-1, len(self.city.stations))

    def roads(self, table: str, column: str) -> Floats:
        """A column with the shape (hours, roads)."""
        return self.results.tables[table][column].to_numpy(float).reshape(len(self.hours), -1)

    @cached_property
    def labels(self) -> Labels:
        """What each station is called: its name, after a short id, or with any id if another has the same."""
        ids, names = pd.Series(self.city.stations.ids), pd.Series(self.city.stations.name)
        if ids.str.fullmatch(r"[A-Za-z]\d{1,2}").all():
            return (ids + " " + names).str.strip().to_numpy(object)
        return (
            names.where(~names.duplicated(keep=False), names + " (" + ids + ")")
            .where(names != "", ids)
            .to_numpy(object)
        )

    @cached_property
    def totals(self) -> dict[str, Any]:
        """A simulated day's figures. One that is blank, or that an earlier release did not store, is NaN."""
        stored = {name: value for name, value in self.results.summary["day"].items() if value is not None}
        return defaultdict(lambda: np.nan, stored)

    def by_station(self, column: str) -> Floats:
        """A column of `station_totals`, likewise."""
        return self.results.station_totals.reindex(columns=[column])[column].to_numpy(float)

    @cached_property
    def may_overload(self) -> Flags:
        """The stations whose chargers can draw more than their limit."""
        return (
            np.sum(self.limit_kwh < self.city.stations.chargers * self.city.stations.charger_kw, axis=0) > 0
        )

    @cached_property
    def has_no_limits(self) -> bool:
        """Whether overloads need no place on the page. The paper's game keeps one, since it is about them."""
        return (self.city.behaviour.station_time or self.shares_limits) and bool(
            np.isnan(self.limit_kwh).all()
        )

    @cached_property
    def is_about_time(self) -> bool:
        """Whether drivers' time is the news, rather than limits."""
        return "total_min" in self.results.summary.get("day", ()) and (
            self.city.behaviour.station_time or not self.may_overload.any()
        )

    @cached_property
    def peak_use(self) -> Floats:
        """The share of each simulated station's chargers that is taken in its fullest hour, on average."""
        return self.stations("meters", "charger_use").max(axis=0, initial=0.0)

    @cached_property
    def expected_kwh(self) -> Floats:
        return self.stations("violations" if self.simulated else "station_load", "expected_kwh")

    @cached_property
    def limit_kwh(self) -> Floats:
        return self.stations("station_load", "limit_kwh")

    @cached_property
    def surcharge_per_kwh(self) -> Floats:
        return self.stations("station_load", "surcharge_per_kwh")

    @cached_property
    def shared_surcharge_per_kwh(self) -> Floats:
        """The part of each surcharge that comes from groups and the grid."""
        summed = np.zeros_like(self.surcharge_per_kwh)
        if self.shares_limits:
            parts = self.results.shared_surcharges
            station = pd.Index(self.city.stations.ids).get_indexer(parts["station"])
            np.add.at(
                summed, (np.searchsorted(self.hours, parts["hour"]), station), parts["surcharge_per_kwh"]
            )
        return summed

    @cached_property
    def has_own_surcharge(self) -> Flags:
        return has_own_surcharge(self.surcharge_per_kwh, self.shared_surcharge_per_kwh)

    @cached_property
    def ev_flow_veh_h(self) -> Floats:
        background = self.city.road_values("background_veh_h")[self.hours]
        return np.maximum(self.roads("road_flow", "flow_veh_h") - background, 0).round(6)

    @cached_property
    def odds(self) -> Floats:
        """The probability of an overload, by hour and station. NaN if the result does not tell."""
        table = self.results.tables["violations" if self.simulated else "station_load"]
        return overload_odds(table).reshape(self.expected_kwh.shape)

    @cached_property
    def has_exact_odds(self) -> bool:
        """Whether a simulated day's odds are computed, rather than counted over its replications."""
        return bool(self.results.station_totals["exact_overload_probability"].notna().all())

    @cached_property
    def daily_odds(self) -> Floats:
        """Each simulated station's probability of an overload in any hour."""
        return overload_odds(self.results.station_totals)

    @cached_property
    def excess_kwh(self) -> Floats:
        """Each simulated station's mean request above its limits, over all hours."""
        table = self.results.violations
        excess = table["exact_mean_excess_kwh"].fillna(table["mean_excess_kwh"])
        return excess.to_numpy(float).reshape(self.expected_kwh.shape).sum(axis=0)

    @cached_property
    def busiest(self) -> int:
        """The row of the hour with the most energy."""
        return int(self.expected_kwh.sum(axis=1).argmax())

    @cached_property
    def ranking(self) -> Indices:
        """The busiest stations first, or the most pressed: by odds of overload, surcharge and load."""
        if self.is_about_time:
            return np.argsort(-self.by_station("vehicles"), kind="stable")
        odds = self.daily_odds if self.simulated else self.odds.max(axis=0)
        percents = np.nan_to_num(100 * odds).round()
        keys = (self.expected_kwh.max(axis=0), self.surcharge_per_kwh.max(axis=0), percents)
        return np.lexsort([-key for key in keys])


def overload_odds(table: pd.DataFrame) -> Floats:
    """The exact odds where a table has them, or else the share of replications."""
    odds = table.reindex(columns=["exact_overload_probability", "overload_probability"]).to_numpy(float)
    return np.where(np.isnan(odds[:, 0]), odds[:, 1], odds[:, 0])
