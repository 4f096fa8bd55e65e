"""The checker: how far strategies and tolls are from an equilibrium, whatever produced them.

It recomputes loads and prices from the strategies, and solves nothing. For each driver it finds node
potentials π by a shortest-path search. An arc's reduced cost, its marginal cost + π(tail) − π(head), should
be zero where 0 < x < 1, at least zero where x = 0, and at most zero where x = 1. The strategy is the exact
best response to costs that are off by the breaches of these rules, and changing one arc's cost by ε moves
no probability by more than ε over that arc's curvature. The sum of these ratios therefore bounds the
distance from the best response. Poor potentials can only loosen the bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cosim.equilibrium.bounds import MOST_KINDS, Blend, Bounds, blend_of, cost_ahead, lower_bounds
from cosim.equilibrium.frontier import Frontier, is_new, least_key, new_frontier, pop, push, restart
from cosim.equilibrium.game import (
    Game,
    Record,
    Records,
    build_game,
    curvature,
    habit,
    marginal_cost,
    may_take,
    set_loads,
)
from cosim.equilibrium.limits import limits_at
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.waits import NO_WAITS, Waits
from realization.strategies import Strategies
from scenarios.compiled import kernel, map_threads, subkernel
from scenarios.model import Floats, Indices, Scenario

BATCH = 600
MOST_BATCHES = 16
FULL = 1 - 1e-12  # A probability from here on is at its bound of one.

USE = np.dtype([("flow", float), ("usual", np.bool_), ("listed", np.bool_), ("open", np.bool_)], align=True)


@dataclass(frozen=True)
class Certificate:
    """How far one hour's result is from an exact equilibrium. Every figure is zero at one."""

    best_response_distance: float  # No probability is further than this from the driver's best response.
    limit_excess: float  # The largest excess of a load over its limit, relative to the limit.
    toll_on_slack: float  # The largest room under a limit that has a toll, relative to the limit.
    flow_imbalance: float  # The largest breach of "one unit of flow on the driver's own roads and stations".
    worst_driver: str | None  # Who is furthest from a best response.
    contradictions: tuple[str, ...] = ()  # Columns of a result that do not follow from its strategies.

    @property
    def residual(self) -> float:
        """The worst of the four figures, or infinity if the tables contradict the strategies."""
        if self.contradictions:
            return np.inf
        return float(
            np.max([self.best_response_distance, self.limit_excess, self.toll_on_slack, self.flow_imbalance])
        )


class _Rows(NamedTuple):
    start: Indices
    columns: Indices
    values: Floats


class _Bench(NamedTuple):
    """Where one thread checks one driver at a time."""

    frontier: Frontier
    uses: Records  # By arc: what the driver does there.
    listed: Indices  # The arcs that the driver uses or is used to.
    surplus: Floats  # By node: flow in less flow out; zero between drivers.
    charging: Floats  # Room for that of a `Blend`.


def certify_hour(
    game: Scenario,
    options: SolveOptions,
    strategies: Strategies,
    toll: Floats,
    surcharge_per_kwh: Floats,
    waits: Waits = NO_WAITS,
    shared_surcharge: Floats | None = None,
) -> Certificate:
    """Check strategies and tolls against the definition of the variational equilibrium.

    Where a driver has no habit the best response need not be unique, and breaches count in minutes instead.
    A grid's limits are checked by AC power flow at the strategies' own loads.
    """
    laid_out = build_game(game, options, waits)
    charges = np.concatenate((toll, surcharge_per_kwh))
    loads = np.concatenate(expected_loads(game, strategies))
    failed = Certificate(np.inf, np.inf, np.inf, np.inf, None)
    if not (np.isfinite(loads).all() and np.isfinite(charges).all()):
        return failed
    limits = limits_at(game, options, laid_out.arcs, loads)
    tolls = np.zeros(len(limits.limit))
    if shared_surcharge is not None and len(shared_surcharge):
        tolls[limits.arcs :] = shared_surcharge
    shared = limits.charges(tolls)
    tolls[: limits.arcs] = charges - shared
    # A station's own toll is what the shared ones leave over, and so is known only to a share of those.
    size = np.where(tolls != 0, np.inf, 0.0)
    if shared.any():
        size[limits.roads : limits.arcs] = abs(tolls[limits.roads : limits.arcs]) / abs(shared).max()
    if np.isinf(size[~(tolls >= 0)]).any():
        return failed
    laid_out.arcs["multiplier"] = charges
    set_loads(laid_out.arcs, loads)
    distance, imbalance = _check_drivers(laid_out, strategies)

    limit, limited = limits.limit, np.isfinite(limits.limit)
    excess = np.full(len(limit), -1.0)
    excess[limited] = (limits.loads(loads) - limit)[limited] / np.where(limit != 0, abs(limit), 1.0)[limited]
    return Certificate(
        best_response_distance=float(distance.max(initial=0.0)),
        limit_excess=float(excess.max(initial=0.0)),
        toll_on_slack=float(np.where(tolls > 0, np.minimum(-excess, size), size).max(initial=0.0)),
        flow_imbalance=float(imbalance.max(initial=0.0)),
        worst_driver=game.fleet.ids[distance.argmax()] if len(distance) else None,
    )


def expected_loads(game: Scenario, strategies: Strategies) -> tuple[Floats, Floats]:
    """σ, with background, and φ."""
    count = game.fleet.count.astype(float)
    flow = game.roads.background_veh_h + strategies.roads.T @ count
    return flow, strategies.stations.T @ (count * game.fleet.energy_kwh)


def _check_drivers(game: Game, strategies: Strategies) -> tuple[Floats, Floats]:
    drivers = len(game.drivers)
    distance, imbalance = np.zeros(drivers), np.zeros(drivers)
    bounds, roads, stations = lower_bounds(game), _rows(strategies.roads), _rows(strategies.stations)
    size = max(BATCH, -(-drivers // MOST_BATCHES))

    def check(first: int) -> None:
        uses = np.zeros(len(game.arcs), USE)
        uses["open"][game.out_arcs] = True
        nodes = len(game.through)
        listed, charging = np.zeros(len(uses), np.int64), np.zeros(MOST_KINDS)
        bench = _Bench(new_frontier(nodes), uses, listed, np.zeros(nodes), charging)
        _check_batch(
            game, bounds, roads, stations, bench, first, min(first + size, drivers), distance, imbalance
        )

    map_threads(check, range(0, drivers, size))
    return distance, imbalance


def _rows(matrix: csr_array) -> _Rows:
    return _Rows(
        np.asarray(matrix.indptr, np.int64),
        np.asarray(matrix.indices, np.int64),
        np.asarray(matrix.data, float),
    )


@kernel
def _check_batch(
    game: Game,
    bounds: Bounds,
    roads: _Rows,
    stations: _Rows,
    bench: _Bench,
    first: int,
    stop: int,
    distance: Floats,
    imbalance: Floats,
) -> None:
    first_station = len(game.arcs) - game.allowed.shape[1]
    for index in range(first, stop):
        driver, uses = game.drivers[index], bench.uses
        size = 0
        for rows, offset in ((roads, 0), (stations, first_station)):
            for position in range(rows.start[index], rows.start[index + 1]):
                size = _list_arc(uses, bench.listed, size, offset + rows.columns[position])
                uses[offset + rows.columns[position]].flow += rows.values[position]
        for arc in game.usual_arcs[game.usual_start[index] : game.usual_start[index + 1]]:
            if uses[arc].open and may_take(
                game.arcs[arc], arc, driver, game.through, game.allowed, first_station
            ):
                size = _list_arc(uses, bench.listed, size, arc)
                uses[arc].usual = True
        listed = bench.listed[:size]
        imbalance[index] = _imbalance(game, driver, uses, listed, bench.surplus)
        blend = blend_of(bounds, driver, bench.charging)
        distance[index] = _distance(game, bounds.ahead, blend, bench.frontier, driver, uses, listed)
        for arc in listed:
            uses[arc].flow, uses[arc].usual, uses[arc].listed = 0.0, False, False


@subkernel
def _list_arc(uses: Records, listed: Indices, size: int, arc: int) -> int:
    if uses[arc].listed:
        return size
    uses[arc].listed, listed[size] = True, arc
    return size + 1


@subkernel
def _imbalance(game: Game, driver: Record, uses: Records, listed: Indices, surplus: Floats) -> float:
    roads = len(game.arcs) - game.allowed.shape[1]
    worst = 0.0
    surplus[driver.origin], surplus[-1] = 1.0, -1.0
    for index in listed:
        arc, flow = game.arcs[index], uses[index].flow
        permitted = uses[index].open and may_take(arc, index, driver, game.through, game.allowed, roads)
        worst = max(worst, -flow, flow - (1.0 if permitted else 0.0))
        surplus[arc.tail] -= flow
        surplus[arc.head] += flow
    worst = max(worst, abs(surplus[driver.origin]), abs(surplus[-1]))
    for index in listed:
        for node in (game.arcs[index].tail, game.arcs[index].head):
            worst = max(worst, abs(surplus[node]))
            surplus[node] = 0.0
    surplus[driver.origin] = surplus[-1] = 0.0
    return worst


@subkernel
def _distance(
    game: Game,
    ahead: Floats,
    blend: Blend,
    frontier: Frontier,
    driver: Record,
    uses: Records,
    listed: Indices,
) -> float:
    """An upper bound on the distance of any probability from the driver's best response."""
    total = driver.minute
    for index in listed:
        total += abs(marginal_cost(game.arcs[index], driver, uses[index].flow, uses[index].usual))
    leeway = 0.0
    while not _find_potentials(game, ahead, blend, frontier, driver, uses, listed, leeway, total):
        leeway = max(2 * leeway, 1e-14 * total)
        if not leeway < 2 * total:
            return np.inf
    nodes, search = frontier.nodes, frontier.tally[0].search
    distance = 0.0
    for index in listed:
        arc, use = game.arcs[index], uses[index]
        tail, head = nodes[arc.tail], nodes[arc.head]
        if tail.search != search or head.search != search:  # Out of the driver's reach.
            distance += abs(use.flow)
            continue
        reduced = marginal_cost(arc, driver, use.flow, use.usual) + tail.label - head.label
        breach = max(reduced if use.flow > 0.0 else 0.0, -reduced if use.flow < FULL else 0.0)
        distance += breach / (curvature(arc, driver) if habit(arc, driver) > 0.0 else driver.minute)
    return distance


@subkernel
def _find_potentials(
    game: Game,
    ahead: Floats,
    blend: Blend,
    frontier: Frontier,
    driver: Record,
    uses: Records,
    listed: Indices,
    leeway: float,
    total: float,
) -> bool:
    """Label nodes with their distance from the origin. Return false on meeting a loop of negative cost.

    The search stops when the ends of all listed arcs are settled, at some key K. Every node beyond has the
    potential K less its lower bound, and as the bounds are consistent, no unlisted arc breaches a rule.

    Strategies with loops need `leeway`: then listed arcs cost that much more, used arcs can be walked
    backwards, and full ones forwards only at a cost of `total`, which no loop can make up for.
    """
    nodes, tally = frontier.nodes, frontier.tally[0]
    sink, roads = len(nodes) - 1, len(game.arcs) - game.allowed.shape[1]
    backwards = len(listed) if leeway > 0.0 else 0
    restart(frontier)
    origin = nodes[driver.origin]
    is_new(origin, tally)
    origin.label, origin.hops = 0.0, 0
    origin.ahead = cost_ahead(ahead, blend, driver.origin) if game.through[driver.origin] else -np.inf
    push(frontier, driver.origin, -np.inf)
    is_new(nodes[sink], tally)
    nodes[sink].ahead = 0.0
    horizon = -np.inf
    while least_key(frontier) < np.inf:
        if least_key(frontier) > nodes[sink].label and not least_key(frontier) <= horizon < np.inf:
            horizon = _largest_key(game.arcs, frontier, listed)
            if least_key(frontier) > horizon:
                break
        node = pop(frontier)
        first, leaving = game.out_start[node], game.out_start[node + 1] - game.out_start[node]
        for option in range(leaving + backwards):
            index = game.out_arcs[first + option] if option < leaving else listed[option - leaving]
            arc, use = game.arcs[index], uses[index]
            cost, reached = marginal_cost(arc, driver, use.flow, use.usual), arc.head
            if option >= leaving:
                if arc.head != node or use.flow <= 0.0:
                    continue
                cost, reached = -cost, arc.tail
            elif not may_take(arc, index, driver, game.through, game.allowed, roads):
                continue
            elif leeway > 0.0 and use.flow >= FULL:
                cost += total
            label, target = nodes[node].label + cost + leeway * use.listed, nodes[reached]
            if is_new(target, tally):
                target.ahead = cost_ahead(ahead, blend, reached)
            if label < target.label:
                target.label, target.hops = label, nodes[node].hops + 1
                if target.hops >= tally.labelled:
                    return False
                push(frontier, reached, label + target.ahead)
    return True


@subkernel
def _largest_key(arcs: Records, frontier: Frontier, listed: Indices) -> float:
    nodes, largest = frontier.nodes, -np.inf
    for index in listed:
        for end in (arcs[index].tail, arcs[index].head):
            if nodes[end].search != frontier.tally[0].search:
                return np.inf
            largest = max(largest, nodes[end].label + nodes[end].ahead)
    return largest
