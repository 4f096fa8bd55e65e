"""One hour's game as the kernels see it.

A station is an arc from its node to a common sink, so a strategy is one unit of flow on arcs: the roads
first, then the stations. Roads and stations share one formula for the marginal cost; they differ in how
much a driver weighs on them (1 or q) and in what the driver pays per unit of their curve (ω or q).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.waits import NO_WAITS, Waits
from realization.charges import charging_h, full_power_kwh
from scenarios.compiled import kernel, subkernel
from scenarios.costs import curve, curve_slope
from scenarios.model import NONE, Flags, Floats, Indices, Ragged, Scenario

Records = NDArray[Any]
Record = Any

# With habit per minute, a road that takes no time counts as this long, which keeps best responses unique.
INSTANT_ROAD_MIN = 0.01

ARC = np.dtype(
    [
        ("tail", np.int64),
        ("head", np.int64),
        ("is_station", np.bool_),
        ("own_effect", np.bool_),  # False in the Wardrop variant.
        ("cost", float),  # l in hours, or p
        ("toll", float),  # λ or μ, as drivers see it now
        ("shared", float),  # What shared limits add to μ.
        ("fee", float),  # ρ
        ("wait_h", float),
        ("slope", float),  # l' or p'
        ("habit_scale", float),
        ("load", float),  # σ or φ
        ("base", float),  # `base`, `rise`, `capacity` and `power` are those of `scenarios.costs.curve`.
        ("rise", float),
        ("capacity", float),
        ("power", float),
        ("limit", float),
        ("multiplier", float),  # The toll when the load is at the limit.
        ("penalty", float),  # How fast the toll rises with the load; zero holds it at `multiplier`.
        ("kw", float),  # Of a charger.
        ("slowdown", float),
        ("parking", float),  # 1 where a stay counts, else 0.
        ("wait_slope", float),
        *((f"wait_{name}", float) for name in ("base", "rise", "start", "bend")),  # Those of `Waits`.
    ],
    align=True,
)

DRIVER = np.dtype(
    [
        ("count", float),
        ("value_of_time", float),
        ("energy_kwh", float),
        ("route_habit", float),
        ("station_habit", float),
        ("origin", np.int64),
        ("allowed_set", np.int64),
        ("full_power_kwh", float),  # What full power would deliver in its charge's time; 0 if not counted.
        ("max_kw", float),
        ("stay_h", float),
        ("minute", float),  # That of `minute_of`, the same for all drivers.
    ],
    align=True,
)


class Game(NamedTuple):
    """Arcs, drivers and the links between them. Only the loads and prices in `arcs` ever change."""

    arcs: Records
    background: Floats  # The load of each arc without any driver.
    out_start: Indices  # Node v's open arcs are `out_arcs[out_start[v]:out_start[v + 1]]`; likewise `in_`.
    out_arcs: Indices
    in_start: Indices
    in_arcs: Indices
    through: Flags  # By node; the last one is the sink.
    drivers: Records
    usual_start: Indices  # Driver i's usual arcs are `usual_arcs[usual_start[i]:usual_start[i + 1]]`.
    usual_arcs: Indices
    allowed: Flags  # (sets, stations)


@subkernel
def weight(arc: Record, driver: Record) -> float:
    """The load that one vehicle puts on an arc."""
    return driver.energy_kwh if arc.is_station else 1.0


@subkernel
def value(arc: Record, driver: Record) -> float:
    """What a driver pays per unit of an arc's `cost`."""
    return driver.energy_kwh if arc.is_station else driver.value_of_time


@subkernel
def habit(arc: Record, driver: Record) -> float:
    """α or β."""
    return driver.station_habit if arc.is_station else driver.route_habit * arc.habit_scale


@subkernel
def station_h(arc: Record, driver: Record) -> float:
    """W + max(0, T − stay): the time that a station costs. A driver who needs no energy loses none."""
    if driver.energy_kwh == 0.0:
        return 0.0
    if driver.full_power_kwh == 0.0:
        return arc.wait_h
    charge_h = arc.slowdown * charging_h(driver.full_power_kwh, arc.kw, driver.max_kw)
    return arc.wait_h + max(charge_h - arc.parking * driver.stay_h, 0.0)


@subkernel
def entry_cost(arc: Record, driver: Record) -> float:
    """The marginal cost of an arc that the driver neither uses nor is used to."""
    if arc.is_station:
        return (
            driver.energy_kwh * (arc.cost + arc.toll + arc.shared)
            + arc.fee
            + driver.value_of_time * station_h(arc, driver)
        )
    return driver.value_of_time * arc.cost + arc.toll


@subkernel
def curvature(arc: Record, driver: Record) -> float:
    """How fast the marginal cost rises with the driver's own probability, at fixed aggregates."""
    return habit(arc, driver) + arc.own_effect * value(arc, driver) * arc.slope * weight(arc, driver)


@subkernel
def marginal_cost(arc: Record, driver: Record, flow: float, usual: bool) -> float:
    """α (r − r̃) + ω (l + l' r) + λ on a road; β (t − t̃) + q (p + p' q t + μ) + ρ + ω W at a station."""
    return entry_cost(arc, driver) + curvature(arc, driver) * flow - habit(arc, driver) * usual


@subkernel
def may_take(arc: Record, index: int, driver: Record, through: Flags, allowed: Flags, roads: int) -> bool:
    """Whether an open arc is one of the driver's: an allowed station, or a road that passes no zone."""
    if arc.is_station:
        return allowed[driver.allowed_set, index - roads]
    if not through[arc.head] and arc.head == driver.origin:
        return False
    return through[arc.tail] or arc.tail == driver.origin


@subkernel
def reprice(arc: Record) -> None:
    """Bring an arc's cost, slope and toll in line with its load."""
    arc.cost = curve(arc.load, arc.base, arc.rise, arc.capacity, arc.power)
    arc.slope = curve_slope(arc.load, arc.rise, arc.capacity, arc.power)
    arc.toll = arc.multiplier
    if arc.penalty > 0.0:
        arc.toll = max(0.0, arc.multiplier + arc.penalty * (arc.load - arc.limit))
    if arc.is_station and arc.wait_rise > 0.0:
        excess = (arc.wait_start + arc.wait_rise * arc.load) / arc.wait_bend
        small = math.exp(-abs(excess))
        arc.wait_h = max(arc.wait_base + arc.wait_bend * (max(excess, 0.0) + math.log1p(small)), 0.0)
        arc.wait_slope = (arc.wait_h > 0.0) * arc.wait_rise * (1.0 if excess > 0.0 else small) / (1.0 + small)


@subkernel
def set_waits(arcs: Records, wait_h: Floats) -> None:
    for station in range(len(wait_h)):
        arcs[len(arcs) - len(wait_h) + station].wait_h = wait_h[station]


@kernel
def set_loads(arcs: Records, loads: Floats) -> None:
    for index in range(len(arcs)):
        arcs[index].load = loads[index]
        reprice(arcs[index])


def build_game(scenario: Scenario, options: SolveOptions, waits: Waits = NO_WAITS) -> Game:
    """Lay out one hour's scenario for the kernels, with background traffic alone and no tolls."""
    arcs = _arcs(scenario, options, waits)
    is_open = np.concatenate((scenario.roads.open, scenario.stations.open))
    arcs["limit"][~is_open] = np.inf
    through = np.append(scenario.nodes.through, False)
    leaving = _arcs_by_node(arcs["tail"], is_open, len(through))
    entering = _arcs_by_node(arcs["head"], is_open, len(through))
    allowed, allowed_set = scenario.offered_stations()
    drivers = np.zeros(len(scenario.fleet), DRIVER)
    for name in ("count", "value_of_time", "energy_kwh", "route_habit", "station_habit", "origin", "max_kw"):
        drivers[name] = getattr(scenario.fleet, name)
    drivers["allowed_set"], drivers["minute"] = allowed_set, minute_of(scenario)
    drivers["stay_h"] = scenario.fleet.stay_min / 60
    drivers["full_power_kwh"] = full_power_kwh(scenario) * scenario.behaviour.station_time
    usual = usual_arcs(scenario)
    background = np.concatenate((scenario.roads.background_veh_h, np.zeros(len(scenario.stations))))
    set_loads(arcs, background)
    return Game(
        arcs=arcs,
        background=background,
        out_start=leaving.start,
        out_arcs=leaving.values,
        in_start=entering.start,
        in_arcs=entering.values,
        through=through,
        drivers=drivers,
        usual_start=usual.start,
        usual_arcs=usual.values,
        allowed=np.ascontiguousarray(allowed),  # Another layout would compile every kernel again.
    )


def minute_of(scenario: Scenario) -> float:
    """What a minute is worth to the mean driver. Thresholds count in it, so that no currency matters."""
    fleet = scenario.fleet
    stand_in = fleet.energy_kwh.max(initial=0.0) * scenario.stations.price_per_kwh.max(initial=0.0)
    return float(fleet.value_of_time.sum() / max(len(fleet), 1) / 60 or stand_in / 10 or 1.0)


def usual_arcs(scenario: Scenario) -> Ragged:
    """Each driver's usual roads, up to the first closed one, and then the usual station."""
    fleet = scenario.fleet
    route = fleet.usual_route
    owner = np.repeat(np.arange(len(fleet)), route.lengths)
    closures = np.concatenate(([0], np.cumsum(~scenario.roads.open[route.values])))
    passable = closures[1:] == closures[route.start[owner]]
    has_station = np.flatnonzero(fleet.usual_station != NONE)
    owner = np.concatenate((owner[passable], has_station))
    arcs = np.concatenate((route.values[passable], len(scenario.roads) + fleet.usual_station[has_station]))
    order = np.argsort(owner, kind="stable")
    return Ragged.from_lengths(np.bincount(owner, minlength=len(fleet)), arcs[order].astype(np.int64))


def habit_scale(scenario: Scenario) -> Floats:
    """How many times a driver's route habit counts on each road."""
    minutes = scenario.roads.free_flow_min
    if scenario.habit_per == "minute":
        return np.where(minutes > 0, minutes, INSTANT_ROAD_MIN)
    return np.ones(len(minutes))


def _arcs(scenario: Scenario, options: SolveOptions, waits: Waits) -> Records:
    roads, stations = scenario.roads, scenario.stations
    arcs = np.zeros(len(roads) + len(stations), ARC)
    arcs["own_effect"] = not options.wardrop

    road = arcs[: len(roads)]
    road["tail"], road["head"] = roads.tail, roads.head
    road["base"] = roads.free_flow_min / 60
    road["rise"] = road["base"] * roads.bpr_scale
    road["capacity"], road["power"] = roads.capacity_veh_h, roads.bpr_power
    road["limit"] = roads.limit_veh_h if options.limits else np.inf
    road["habit_scale"] = habit_scale(scenario)

    station = arcs[len(roads) :]
    station["is_station"] = True
    station["tail"], station["head"] = stations.node, len(scenario.nodes)
    station["base"], station["rise"] = stations.base_price_per_kwh, stations.price_per_kwh
    station["capacity"] = stations.supply_kwh
    station["power"] = 1.0 if options.pricing == "variable" else 0.0
    station["fee"], station["kw"], station["parking"] = stations.fee, stations.charger_kw, stations.parking
    station["wait_h"] = station["wait_base"] = waits.wait_h
    station["wait_rise"], station["wait_start"], station["wait_bend"] = waits.rise, waits.start, waits.bend
    station["slowdown"] = waits.slowdown
    station["limit"] = stations.limit_kwh if options.limits else np.inf
    return arcs


def _arcs_by_node(node: Indices, is_open: Flags, nodes: int) -> Ragged:
    arcs = np.flatnonzero(is_open)
    return Ragged.from_lengths(
        np.bincount(node[arcs], minlength=nodes), arcs[np.argsort(node[arcs], kind="stable")]
    )
