"""What a plan would save, by a sketch of the day. It only ranks plans: what is reported is simulated."""

from __future__ import annotations

import numpy as np

from cosim.day.hours import needed_hours
from cosim.equilibrium.game import Records, habit_scale
from cosim.planning.build import follows, with_plan
from cosim.planning.headroom import Headroom
from cosim.planning.sketch import CELL, DRIVER, OFFER, OPTION, Sketch, time_cost
from cosim.studies.parts import Part
from cosim.studies.variants import Variant
from realization.charges import charge_and_stay_h
from scenarios.graph import Graph
from scenarios.importers.candidates import Candidates
from scenarios.model import HOURS, NONE, Floats, Indices, Scenario

_TERMS = ("price_per_kwh", "base_price_per_kwh", "fee", "supply_kwh", "limit_kwh", "open")
_SPREAD_STEPS = [4 ** (0.5**power) for power in range(6)]
_PANEL = 4_000  # At most so many drivers stand for all.
_KEPT = 200  # Of a driver's options among the existing stations, and as many among the new ones.
_AT_ONCE = 500_000  # Cells of a table by driver or by node.
_LEAST_HABIT_H = 0.2 / 60
_OVER_LIMIT_H = 20.0  # A load of twice its limit deters the mean driver as a wait this long would.

Plan = tuple[int, ...]  # The chargers added for each candidate.


class Screen:
    """The stations are those of the city, followed by one for each new candidate."""

    def __init__(self, now: Variant, candidates: Candidates, part: Part) -> None:
        """`part` is the simulation of the city as it is."""
        city, is_new, options = now.scenario, candidates.existing == NONE, now.rules.options
        self._present, self._travel_min = len(city.stations), part["road_min"]
        self.station = np.where(is_new, self._present + np.cumsum(is_new) - 1, candidates.existing)
        self.city = every = with_plan(city, candidates, 1 * is_new)
        self._rows, self.vehicles = _panel(city, needed_hours(city, now.hours))
        self.away_min = _away_min(every, self._travel_min, city.fleet.origin[self._rows])

        self._chargers = np.append(city.stations.chargers, np.zeros(is_new.sum()))
        grows = {"supply_kwh": np.isnan(candidates.stations.supply_kwh), "limit_kwh": ~is_new}
        self._grows = {name: np.append(follows(city, name), new[is_new]) for name, new in grows.items()}
        games = [every.at(hour) for hour in range(HOURS)]
        terms = self._by_hour = {
            name: np.array([getattr(game.stations, name) for game in games]) for name in _TERMS
        }
        if options.pricing == "fixed":
            terms["base_price_per_kwh"] += terms["price_per_kwh"]
            terms["price_per_kwh"] *= 0
        self._headroom = Headroom(every, part)
        terms["base_price_per_kwh"] += self._headroom.surcharge_per_kwh
        value, kwh = city.fleet.value_of_time[self._rows], city.fleet.energy_kwh[self._rows]
        self._deterrent = options.limits * _OVER_LIMIT_H * value.sum() / kwh.sum()
        self._sketch = self._sketched(now.hours)
        unserved = part["unserved_vehicles"].sum() / max(part["vehicles"].sum(), 1)
        stranded_min = unserved * now.ledger.unserved_min if now.ledger else 0.0
        self._fit(now.hours, (np.nan_to_num(part["wait_min"]).mean() + stranded_min) / 60)
        self._before, self.saved = self._cost(0 * self.station), dict[Plan, float]()

    def __call__(self, plan: Plan) -> float:
        if plan not in self.saved:
            self.saved[plan] = self._before - self._cost(np.array(plan))
        return self.saved[plan]

    def learn(self, plan: Plan, part: Part) -> None:
        built = self.station[(self.station >= self._present) & (np.array(plan) > 0)]
        if self._headroom.learn(np.append(np.arange(self._present), built), part):
            self._before, self.saved = self._cost(0 * self.station), {}

    def _cost(self, added: Indices) -> float:
        chargers = self._chargers + np.bincount(self.station, added, len(self._chargers))
        cells = self._sketch.cells
        growth = np.maximum(chargers, 1) / np.maximum(self.city.stations.chargers, 1)
        supply_kwh, limit_kwh = (self._by_hour[name] * growth**grows for name, grows in self._grows.items())
        cells[:] = 0
        cells["chargers"] = chargers * self._by_hour["open"]
        cells["price_slope"] = self._by_hour["price_per_kwh"] / supply_kwh
        cells["limit_kwh"] = np.minimum(limit_kwh, self._headroom.room_kwh)
        cells["limit_slope"] = self._deterrent / np.maximum(cells["limit_kwh"], 1.0)
        return time_cost(self._sketch)

    def _fit(self, hours: list[int], wait_h: float) -> None:
        """Bisect for the spread of arrivals at which the city as it is has this mean wait."""
        for step in _SPREAD_STEPS:
            self._cost(0 * self.station)
            cells = self._sketch.cells[hours]
            is_long = (cells["kwh"] * (cells["wait_h"] - wait_h)).sum() > 0
            self._sketch = self._sketch._replace(spread=self._sketch.spread * (1 / step if is_long else step))

    def _sketched(self, hours: list[int]) -> Sketch:
        fleet, drivers = self.city.fleet, np.zeros(len(self._rows), DRIVER)
        for name in ("hour", "value_of_time", "energy_kwh"):
            drivers[name] = getattr(fleet, name)[self._rows]
        drivers["count"], size = self.vehicles, len(self.city.stations)
        drivers["weight"] = self.vehicles * drivers["value_of_time"] * np.isin(drivers["hour"], hours)
        parts = np.array_split(np.arange(len(drivers)), 1 + len(drivers) * size // _AT_ONCE)
        options = np.concatenate(list(map(self._options, parts)))
        start, cyclic = np.searchsorted(drivers["hour"], np.arange(HOURS + 1)), self.city.behaviour.warm_up
        return Sketch(
            drivers, options, np.zeros((HOURS, size), CELL), start, np.zeros(size, OFFER), cyclic, 1.0
        )

    def _options(self, panel: Indices) -> Records:
        """Routes to different stations count as sharing no road."""
        city, fleet, rows = self.city, self.city.fleet, self._rows[panel][:, None]
        station, hour, value = np.arange(len(city.stations)), fleet.hour[rows], fleet.value_of_time[rows]
        usable = np.isfinite(self.away_min[panel]) & fleet.allowed_sets[fleet.allowed_set[rows], station]
        away_min = np.where(usable, self.away_min[panel], 0.0)
        charge_h, stay_h = charge_and_stay_h(city, rows, station)
        roads = away_min * habit_scale(city).sum() / max(self._travel_min.sum(), 1e-9)
        options = np.zeros(away_min.shape, OPTION)
        options["station"], options["hold_h"] = station, np.maximum(charge_h, stay_h)
        options["time_h"] = away_min / 60 + np.maximum(charge_h - stay_h, 0.0)
        habit = fleet.station_habit[rows] + fleet.route_habit[rows] * roads
        options["habit"] = np.maximum(habit, value * _LEAST_HABIT_H + 1e-3)
        price, fee = (self._by_hour[name][hour, station] for name in ("base_price_per_kwh", "fee"))
        cost = value * options["time_h"] + fleet.energy_kwh[rows] * price + fee
        options["cost"] = np.where(usable, cost - habit * (fleet.usual_station[rows] == station), np.inf)
        kept = np.hstack([_likeliest(kind, value) for kind in np.split(options, [self._present], axis=1)])
        return np.take_along_axis(kept, np.argsort(kept["cost"], kind="stable"), axis=1)


def _likeliest(options: Records, value_of_time: Floats) -> Records:
    """The cheapest, and some that are soon free again, to which a driver turns when those are full."""
    costs = options["cost"], options["cost"] + value_of_time * options["hold_h"]
    cheap, brief = (cost.argsort(kind="stable").argsort() for cost in costs)
    return np.take_along_axis(options, np.minimum(cheap, 4 * brief).argsort(kind="stable")[:, :_KEPT], axis=1)


def _panel(city: Scenario, hours: list[int]) -> tuple[Indices, Floats]:
    """Rows of the fleet by hour, spread over the vehicles that charge, and how many each stands for."""
    fleet = city.fleet
    rows = np.flatnonzero((fleet.energy_kwh > 0) & np.isin(fleet.hour, hours))
    rows = rows[np.argsort(fleet.hour[rows], kind="stable")]
    count, total = fleet.count[rows], fleet.count[rows].sum()
    if (pieces := np.ceil(count).astype(np.int64)).sum() <= _PANEL:
        return np.repeat(rows, pieces), np.repeat(count / pieces, pieces)
    marks = (np.arange(_PANEL) + 0.5) * total / _PANEL
    return rows[np.searchsorted(np.cumsum(count), marks)], np.full(_PANEL, total / _PANEL)


def _away_min(city: Scenario, travel_min: Floats, origins: Indices) -> Floats:
    """Shape (origins, stations)."""
    graph, nodes = Graph(city.nodes, city.roads, travel_min), city.stations.node
    parts = np.array_split(nodes, min(1 + len(nodes) * len(city.nodes) // _AT_ONCE, len(nodes)))
    return np.hstack([graph.minutes_to(part)[:, origins].T.astype(np.float32) for part in parts])
