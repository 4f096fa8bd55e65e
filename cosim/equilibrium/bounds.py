"""Lower bounds on every driver's cost from every node, which keep searches close to the best routes.

Leaving habit aside, a driver's cost of an arc is ω · time + q · price + money. One backward search gives
the exact cost to the sink for a stand-in driver with ω = 1 − f and q = f. A real driver is (ω + q) times a
blend of the two stand-ins on either side of q / (ω + q), and the same blend of their costs never exceeds
the driver's own. It is also consistent: it falls along an arc by no more than the arc costs the driver.
Here a kWh counts as a minute's worth of money, and prices in minutes, to be the same in any currency.

The time to charge is no such blend, but it is the same at all stations of one kind. So each kind has
searches of its own, and the bound is that of the kind which is cheapest with the driver's charge added.
"""

from typing import NamedTuple

import numpy as np

from cosim.equilibrium.frontier import Frontier, is_new, least_key, new_frontier, pop, push, restart
from cosim.equilibrium.game import Game, Record, Records, station_h
from scenarios.compiled import kernel, subkernel
from scenarios.model import Floats, Indices

MOST_STAND_INS = 16
DRIVERS_PER_STAND_IN = 100
MOST_KINDS = 8


class Bounds(NamedTuple):
    ahead: Floats  # (nodes, kinds, stand-ins)
    kind: Indices  # By station.
    quickest: Records  # By kind: an arc without a wait, at which no charge is slower than at its stations.
    first_share: float  # The stand-ins' f are `first_share + k * spacing`.
    spacing: float
    money_share: float  # Stand-ins pay this share of tolls and fees: one over the largest ω + q.
    wait_share: float  # And this share of waits: none if some driver needs no energy, and so never waits.
    minute: float


class Blend(NamedTuple):
    """One driver as `lower` times stand-in `first`, plus `upper` times the next one."""

    first: int
    lower: float
    upper: float
    charging: Floats  # By kind: the least that the driver's charge costs in time.


def lower_bounds(game: Game) -> Bounds:
    """The bounds at the game's present prices."""
    minute = float(game.drivers["minute"].max(initial=0.0)) or 1.0
    energy = game.drivers["energy_kwh"] * minute
    size = game.drivers["value_of_time"] + energy
    share = energy / np.where(size > 0, size, 1.0)
    stand_ins = min(max(len(size) // DRIVERS_PER_STAND_IN, 2), MOST_STAND_INS)
    first, last = share.min(initial=0.5), share.max(initial=0.0)
    kind, quickest = _kinds(game)
    bounds = Bounds(
        np.empty((len(game.through), len(quickest), stand_ins)),
        kind,
        quickest,
        float(first),
        float(max(last - first, 1e-9)) / (stand_ins - 1),
        1 / float(size.max(initial=minute)),
        float(energy.all()),
        minute,
    )
    refresh_bounds(game, bounds)
    return bounds


def _kinds(game: Game) -> tuple[Indices, Records]:
    """Stations of about the same power, and alike in parking. They are all one if nobody counts charging."""
    stations = game.arcs[game.arcs["is_station"]]
    kind, kw = np.zeros(len(stations), np.int64), np.maximum(stations["kw"] / stations["slowdown"], 1e-3)
    for per_doubling in 64 / 2 ** np.arange(16) if game.drivers["full_power_kwh"].any() else ():
        kind = np.unique(2 * np.round(per_doubling * np.log2(kw)) + stations["parking"], return_inverse=True)[
            1
        ]
        if kind.max(initial=0) < MOST_KINDS:
            break
    quickest = np.zeros(kind.max(initial=0) + 1, game.arcs.dtype)
    quickest["slowdown"] = np.inf
    for name, best in (("kw", np.maximum), ("parking", np.maximum), ("slowdown", np.minimum)):
        best.at(quickest[name], kind, stations[name])
    return kind, quickest


def refresh_bounds(game: Game, bounds: Bounds) -> None:
    """Compute the bounds anew after prices have changed."""
    _search_backwards(game, bounds, new_frontier(len(game.through)))


@subkernel
def blend_of(bounds: Bounds, driver: Record, room: Floats) -> Blend:
    for kind in range(len(bounds.quickest)):
        room[kind] = driver.value_of_time * station_h(bounds.quickest[kind], driver)
    energy = driver.energy_kwh * driver.minute
    size = driver.value_of_time + energy
    place = (energy / size - bounds.first_share) / bounds.spacing if size > 0.0 else 0.0
    first = min(max(int(place), 0), bounds.ahead.shape[2] - 2)
    upper = min(max(place - first, 0.0), 1.0)
    return Blend(first, size * (1.0 - upper), size * upper, room)


@subkernel
def cost_ahead(ahead: Floats, blend: Blend, node: int) -> float:
    least = 0.0 if node == len(ahead) - 1 else np.inf
    for kind in range(ahead.shape[1]):
        way = blend.lower * ahead[node, kind, blend.first] + blend.upper * ahead[node, kind, blend.first + 1]
        least = min(least, way + blend.charging[kind])
    return least


@subkernel
def _stand_in_cost(arc: Record, share: float, bounds: Bounds) -> float:
    if arc.is_station:
        wait_h = bounds.wait_share * arc.wait_h
        price = (arc.cost + arc.toll + arc.shared) / bounds.minute
        return share * price + bounds.money_share * arc.fee + (1.0 - share) * wait_h
    return (1.0 - share) * arc.cost + bounds.money_share * arc.toll


@kernel
def _search_backwards(game: Game, bounds: Bounds, frontier: Frontier) -> None:
    """Search from the sink for each kind and stand-in. A node with no way has the largest label."""
    nodes, tally = frontier.nodes, frontier.tally[0]
    sink, roads = len(nodes) - 1, len(game.arcs) - len(bounds.kind)
    for number in range(bounds.ahead[0].size):
        kind, stand_in = divmod(number, bounds.ahead.shape[2])
        share = min(bounds.first_share + stand_in * bounds.spacing, 1.0)
        restart(frontier)
        is_new(nodes[sink], tally)
        nodes[sink].label = largest = 0.0
        push(frontier, sink, 0.0)
        while least_key(frontier) < np.inf:
            node = pop(frontier)
            largest = max(largest, nodes[node].label)
            for position in range(game.in_start[node], game.in_start[node + 1]):
                index = game.in_arcs[position]
                arc = game.arcs[index]
                if bounds.kind[index - roads] == kind if arc.is_station else game.through[arc.tail]:
                    label = nodes[node].label + _stand_in_cost(arc, share, bounds)
                    if is_new(nodes[arc.tail], tally) or label < nodes[arc.tail].label:
                        nodes[arc.tail].label = label
                        push(frontier, arc.tail, label)
        for node in range(len(nodes)):
            bounds.ahead[node, kind, stand_in] = (
                nodes[node].label if nodes[node].search == tally.search else largest
            )
