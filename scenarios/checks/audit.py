"""Faults that show only in a scenario as a whole. After these checks, kernels can trust their input."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, Literal

import numpy as np

from scenarios import columns, limits
from scenarios.checks.grid import check_grid
from scenarios.columns import Bounds, Column
from scenarios.errors import check_choice, check_flags
from scenarios.files.problems import Places, Problem, Problems, quoted
from scenarios.model import HOURS, NONE, VARYING, Floats, Part, Ragged, Scenario
from scenarios.parts.listed import check_routes

_LONGEST_BACKGROUND_MIN = 1e7
_LONGEST_MIN_LOG10 = 100  # Leaves room for products and squares of times.
_LARGEST_POWER_LOG10 = 250


@dataclass(frozen=True)
class Audit:
    """A scenario, and where its rows came from."""

    scenario: Scenario
    problems: Problems
    roads: Places
    stations: Places
    fleet: Places
    _: KW_ONLY
    lists_nodes: bool = True  # False if the nodes are just those that the roads name.
    shared: Mapping[str, Places] = field(default_factory=dict)  # Of the groups, buses and lines.

    def places(self, part: str) -> Places:
        return self.shared.get(part) or Places(self.problems, part)

    @classmethod
    def in_memory(cls, scenario: Scenario, problems: Problems) -> Audit:
        return cls(scenario, problems, *(Places(problems, name) for name in ("roads", "stations", "fleet")))

    def check_all(self) -> None:
        """For a scenario that no reader has seen."""
        for step in (
            self._check_choices,
            self._check_shapes,
            self._check_hourly,
            self._check_indices,
            self._check_disruptions,
            self.check_magnitudes,
        ):
            if not self.problems.errors:
                step()
        if not self.problems.errors:
            scenario, fleet = self.scenario, self.scenario.fleet
            trips = np.arange(len(fleet)), fleet.origin, fleet.usual_station
            check_routes(
                self.fleet, fleet.usual_route, *trips, scenario.nodes, scenario.roads, scenario.stations
            )

    def check_magnitudes(self) -> None:
        """Every number is within its bounds, and no cost can overflow."""
        scenario, stations = self.scenario, self.scenario.stations
        powerless = (stations.chargers > 0) & (stations.charger_kw == 0)
        self.stations.report("charger_kw", powerless, lambda _: "chargers need a power above 0")
        if self.problems.errors:
            return
        _check_bounds(self.roads, scenario.roads, scenario.hourly_roads, columns.ROADS)
        _check_bounds(self.stations, stations, scenario.hourly_stations, columns.STATIONS)
        _check_bounds(self.fleet, scenario.fleet, {}, columns.FLEETS[scenario.demand])
        for name, declared in columns.SHARED.items():
            if part := getattr(scenario, name):
                _check_bounds(self.places(name), part, getattr(scenario, f"hourly_{name}", {}), declared)
        weights = (len(scenario.groups) + len(scenario.buses) + len(scenario.lines)) * len(stations)
        what = "groups, buses and lines times stations"
        limits.refuse_above(limits.SHARED_WEIGHTS, weights, what, self.stations.file)
        if scenario.buses and not self.problems.errors:
            check_grid(scenario.buses, scenario.lines, self.places("buses"), self.places("lines"))
        if not self.problems.errors:
            limits.refuse_above(limits.VEHICLES, scenario.fleet.count.sum(), "vehicles", self.fleet.file)
            self._check_travel_times()

    def _check_travel_times(self) -> None:
        scenario, roads = self.scenario, self.scenario.roads
        background = scenario.road_values("background_veh_h").max(axis=0)
        capacity = roads.capacity_veh_h.copy()
        for cut in scenario.disruptions:
            if cut.target == "road" and cut.share > 0:
                capacity[cut.index] = min(capacity[cut.index], cut.share * roads.capacity_veh_h[cut.index])
        vehicles = scenario.fleet.count.sum()
        with np.errstate(divide="ignore"):
            rise = np.log10(roads.free_flow_min * roads.bpr_scale)
        empty, full = (
            roads.bpr_power * np.log10(np.maximum((background + n) / capacity, 1)) for n in (0, vehicles)
        )
        jammed = (empty > 0) & (rise + empty > np.log10(_LONGEST_BACKGROUND_MIN))
        overflowing = (full > _LARGEST_POWER_LOG10) | (rise + full > _LONGEST_MIN_LOG10)
        self.roads.report(
            "capacity_veh_h",
            jammed | overflowing,
            lambda i: (
                f"road {quoted(roads.ids[i])} would take years to drive at a capacity of {capacity[i]:g} "
                f"with {background[i] + (0 if jammed[i] else vehicles):,.0f} vehicles an hour; check "
                "the capacity's unit, bpr_scale and bpr_power"
            ),
        )

    def _check_choices(self) -> None:
        scenario = self.scenario
        with self.problems.catching():
            check_choice("demand", scenario.demand, Literal["fixed", "poisson"])
            check_choice("reported_roads", scenario.reported_roads, Literal["all", "used"])
            check_flags(station_time=scenario.behaviour.station_time, warm_up=scenario.behaviour.warm_up)

    def _check_hourly(self) -> None:
        for key in self.scenario._idle_changes():
            part = key.split(".")[0]
            message = (
                f"{key} was changed, but it varies by hour and its values in hourly_{part} were "
                f"not, so that would do nothing. Use scenario.changed({{{key!r}: ...}}), which sets both"
            )
            self.problems.add(Problem(message))

    def _check_shapes(self) -> None:
        scenario, fleet = self.scenario, self.scenario.fleet
        for name in ("nodes", "roads", "stations", "fleet", *columns.SHARED):
            part: Part = getattr(scenario, name)
            for column in fields(part):
                if column.type in _TYPES and column.name != "allowed_sets":
                    self._check_array(
                        f"{name}.{column.name}", getattr(part, column.name), column.type, len(part)
                    )
        self._check_array(
            "fleet.count", fleet.count, "Indices" if scenario.demand == "fixed" else "Floats", len(fleet)
        )
        for name in VARYING:
            for key, values in getattr(scenario, f"hourly_{name}").items():
                self._check_array(
                    f"hourly_{name}[{key!r}]", values, "Floats", HOURS, len(getattr(scenario, name))
                )
        sets = fleet.allowed_sets
        self._check_array("fleet.allowed_sets", sets, "Flags", len(sets), len(scenario.stations))
        self._check_lists("fleet.usual_route", fleet.usual_route, len(fleet))
        self._check_lists("groups.stations", scenario.groups.stations, len(scenario.groups))

    def _check_lists(self, name: str, lists: Ragged, rows: int) -> None:
        self._check_array(f"{name}.start", lists.start, "Indices", rows + 1)
        if not self.problems.errors:
            self._check_array(f"{name}.values", lists.values, "Indices", lists.start[-1])
            if lists.start[0] != 0 or (lists.lengths < 0).any():
                self.problems.add(Problem(f"{name}.start must rise from 0"))

    def _check_array(self, name: str, values: object, kind: Any, *shape: int) -> None:
        dtype = np.dtype(_TYPES[kind])
        if not isinstance(values, np.ndarray) or values.dtype != dtype or values.shape != shape:
            self.problems.add(
                Problem(f"{name} must be an array of {dtype} with shape {tuple(map(int, shape))}")
            )

    def _check_indices(self) -> None:
        scenario, fleet, nodes = self.scenario, self.scenario.fleet, len(self.scenario.nodes)
        for name, indices, low, size in (
            ("roads.tail", scenario.roads.tail, 0, nodes),
            ("roads.head", scenario.roads.head, 0, nodes),
            ("stations.node", scenario.stations.node, 0, nodes),
            ("fleet.hour", fleet.hour, 0, HOURS),
            ("fleet.origin", fleet.origin, 0, nodes),
            ("fleet.usual_station", fleet.usual_station, NONE, len(scenario.stations)),
            ("fleet.usual_route", fleet.usual_route.values, 0, len(scenario.roads)),
            ("fleet.allowed_set", fleet.allowed_set, 0, len(fleet.allowed_sets)),
            ("groups.stations", scenario.groups.stations.values, 0, len(scenario.stations)),
            ("stations.bus", scenario.stations.bus, NONE, len(scenario.buses)),
            ("lines.tail", scenario.lines.tail, 0, len(scenario.buses)),
            ("lines.head", scenario.lines.head, 0, len(scenario.buses)),
        ):
            if ((indices < low) | (indices >= size)).any():
                self.problems.add(Problem(f"{name} holds an index outside {low} to {size - 1}"))

    def _check_disruptions(self) -> None:
        scenario = self.scenario
        sizes = {"road": len(scenario.roads), "station": len(scenario.stations)}
        declared: list[tuple[Any, dict[str, Column]]] = [(scenario.behaviour, columns.BEHAVIOUR)]
        for disruption in scenario.disruptions:
            declared.append((disruption, columns.DISRUPTION))
            if disruption.index not in range(sizes.get(disruption.target, 0)):
                self.problems.add(Problem(f"a disruption names no {disruption.target} of this scenario"))
            if disruption.end_h <= disruption.start_h:
                self.problems.add(Problem("a disruption must end after it starts"))
        for item, numbers in declared:
            for name, column in numbers.items():
                if fault := column.bounds.fault(getattr(item, name)):
                    self.problems.add(Problem(f"{name} = {getattr(item, name):g} {fault}"))


def checked(scenario: Scenario) -> Scenario:
    """A scenario that was made in memory, or an `InputError` with all that is malformed in it."""
    problems = Problems()
    with problems.catching():
        Audit.in_memory(scenario, problems).check_all()
    problems.settle()
    return scenario


_TYPES = {"Floats": np.float64, "Indices": np.int64, "Flags": np.bool_, "Labels": np.object_}


def _check_bounds(
    places: Places,
    part: Part,
    hourly: Mapping[str, Floats],
    declared: Mapping[str, Column],
) -> None:
    def check(name: str, values: Floats, bounds: Bounds) -> None:
        outside = ~bounds.hold(values)

        def describe(row: int) -> str:
            hour = outside[:, row].argmax()
            when, value = f" in hour {hour}" if len(values) > 1 else "", values[hour, row]
            return f"{value:g} for {quoted(part.ids[row])}{when} {bounds.fault(value)}"

        places.report(name, np.any(outside, axis=0), describe)

    for name, column in declared.items():
        check(name, getattr(part, name)[None], column.bounds)
    for name, values in hourly.items():
        if name in declared:
            check(name, values, declared[name].bounds)
        else:
            places.problems.add(Problem(f"{name} cannot vary by hour", places.file))
