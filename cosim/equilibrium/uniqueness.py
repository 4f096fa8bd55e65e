"""A sufficient condition for the equilibrium to be the only one.

The strategies are unique if the marginal costs are strictly monotone, and so if, arc by arc, the
symmetric part of their Jacobian is positive definite at every feasible load. At a station it is diag(β +
p' q²) + p' q qᵀ, which needs only a positive diagonal. On a road it is diag(α + l' ω) + a 1ᵀ with a = l'
ω + l'' ω r, and the least eigenvalue of the symmetric part of a 1ᵀ is −(√(Σn · Σn a²) − Σn a) / 2.
Wardrop's variant has neither the l' ω on the diagonal nor the term in l''.
"""

import numpy as np

from cosim.equilibrium.game import Game, Records
from scenarios.compiled import kernel
from scenarios.costs import curve_slope
from scenarios.model import Floats


def is_unique(game: Game) -> bool:
    """Whether the condition holds. Where it does not, the equilibrium may well be unique all the same."""
    drivers = game.drivers
    if len(drivers) == 0:
        return True
    arcs = game.arcs[game.out_arcs]
    own = float(game.arcs["own_effect"][0])
    stations = arcs[arcs["is_station"]]
    has_own_price = own * stations["rise"] * stations["power"] > 0
    if not np.all((drivers["station_habit"] > 0) | ((drivers["energy_kwh"] > 0) & has_own_price.all())):
        return False

    count, value = drivers["count"], drivers["value_of_time"]
    vehicles, total = count.sum(), count @ value
    spread = np.sqrt(vehicles * (count @ value**2))
    roads, least_flow = arcs[~arcs["is_station"]], game.background[game.out_arcs][~arcs["is_station"]]
    most_flow = np.maximum(np.minimum(least_flow + vehicles, roads["limit"]), least_flow)
    slopes, bends = np.empty((2, len(roads))), np.empty((2, len(roads)))
    for end, flow in enumerate(
        (least_flow, most_flow)
    ):  # l' and |l''| are monotone, so their extremes are here.
        _slopes(roads, flow, slopes[end], bends[end])
    # Over all r in [0, 1], a = ω r costs at most max(ω) Σn / 8; where l'' < 0 the whole vector counts.
    worst_bend = np.where(roads["power"] >= 1, value.max() * vehicles / 8, (spread + total) / 2)
    against = slopes.max(axis=0) * max(spread - total, 0.0) / 2 + own * bends.max(axis=0) * worst_bend
    weakest = np.full(len(roads), np.inf)
    for habit, value_of_time in _weakest_drivers(drivers["route_habit"], value):
        weakest = np.minimum(weakest, habit * roads["habit_scale"] + own * slopes.min(axis=0) * value_of_time)
    return bool(np.all(weakest > against))


def _weakest_drivers(habit: Floats, value: Floats) -> list[tuple[float, float]]:
    """The pairs (α, ω) that no other driver undercuts in both."""
    rivals = value <= value[habit == habit.min()].min()
    habit, value = habit[rivals], value[rivals]
    order = np.lexsort((value, habit))
    front = order[np.diff(np.minimum.accumulate(value[order]), prepend=np.inf) < 0]
    return list(zip(habit[front], value[front], strict=True))


@kernel
def _slopes(roads: Records, flow: Floats, slopes: Floats, bends: Floats) -> None:
    """l' and |l''| at these flows."""
    for index in range(len(roads)):
        road = roads[index]
        slopes[index] = curve_slope(flow[index], road.rise, road.capacity, road.power)
        bends[index] = abs(
            curve_slope(flow[index], road.rise * road.power / road.capacity, road.capacity, road.power - 1.0)
        )
