"""The inputs and rules that both engines share."""

from collections.abc import Sequence
from itertools import pairwise
from math import log1p

import numpy as np
from numba.extending import register_jitable

from realization.sampling import Vehicles
from scenarios.errors import InputError
from scenarios.model import HOURS, Flags, Floats, Indices, Scenario

WINDOW_H = 1.0  # The trailing time over which entries to a road count as its flow.

_TAPER_STEPS = 8


def road_table(scenario: Scenario) -> Floats:
    """Background flow, free-flow hours, BPR scale, capacity and BPR power: shape (hours, roads, 5).

    There are 24 hours, or one if nothing varies.
    """
    hours = HOURS if scenario.hourly_roads else 1
    columns = ("background_veh_h", "free_flow_min", "bpr_scale", "capacity_veh_h", "bpr_power")
    table = np.stack([scenario.road_values(column)[:hours] for column in columns], axis=-1, dtype=float)
    table[..., 1] /= 60
    return table


def supply_table(scenario: Scenario, power_sharing: bool) -> Floats:
    """The kW of one charger, and of all together: shape (stations, 24, 2)."""
    table = np.empty((len(scenario.stations), HOURS, 2))
    table[..., 0] = scenario.station_values("charger_kw").T
    table[..., 1] = scenario.station_values("limit_kwh").T if power_sharing else np.inf
    return table


def varies_by_hour(supply: Floats) -> Flags:
    """Which stations' supply is not the same all day."""
    return (supply != supply[:, :1]).any(axis=(1, 2))


def usable_chargers(scenario: Scenario, supply: Floats) -> Indices:
    """Each station's chargers, or none if it has no power in any hour."""
    has_power = (supply.min(axis=2) > 0).any(axis=1) & scenario.stations.open
    return np.where(has_power, scenario.stations.chargers, 0)


@register_jitable
def equal_share_kw(charger_kw: float, limit_kw: float, plugged_in: int) -> float:
    """The power of each vehicle that is plugged in."""
    if not plugged_in:
        return 0.0
    share_kw = limit_kw / plugged_in
    return share_kw if share_kw < charger_kw else charger_kw


def departure_order(depart_h: Floats) -> Indices:
    """Vehicles by time of departure, and those of one instant in the order of the fleet."""
    order = np.argsort(depart_h)  # Several times quicker than a stable sort, and ties are rare.
    return order if np.diff(depart_h[order]).all() else np.argsort(depart_h, kind="stable")


def check_next_hour(
    scenario: Scenario, earlier: Sequence[Vehicles], vehicles: Vehicles, now_h: float
) -> None:
    """Refuse vehicles that belong to another city, or that would depart in the past."""
    game = vehicles.choices.game
    if (len(game.roads), len(game.stations)) != (len(scenario.roads), len(scenario.stations)):
        raise InputError(f"The vehicles of hour {vehicles.hour} were drawn for other roads or stations.")
    if earlier and vehicles.hour <= earlier[-1].hour:
        raise InputError(
            f"Hour {vehicles.hour} cannot follow hour {earlier[-1].hour}: give the hours in order."
        )
    earliest_h = max(now_h, earlier[-1].depart_h.max()) if earlier else now_h
    if not vehicles.depart_h.min() >= earliest_h:
        raise InputError(
            f"A vehicle of hour {vehicles.hour} departs at {vehicles.depart_h.min():g} h, but the day has "
            f"reached {earliest_h:g} h. Add an hour's vehicles before running into that hour."
        )


def has_patience(scenario: Scenario) -> bool:
    return bool(np.isfinite(scenario.fleet.patience_min).any())


def has_max_kw(scenario: Scenario) -> bool:
    """Whether some vehicle accepts less than some charger gives."""
    return bool(scenario.fleet.max_kw.min(initial=np.inf) < scenario.stations.charger_kw.max(initial=0.0))


def has_taper(scenario: Scenario) -> bool:
    return scenario.behaviour.taper_from < 1 and scenario.behaviour.taper_to < 1


def charging_steps(scenario: Scenario) -> list[tuple[float, float]]:
    """A charge as steps of constant power: each a share of the energy, and a share of full power.

    In a taper, power falls linearly with the energy delivered. Each step has the logarithmic mean of the
    powers at its ends, so it takes exactly as long as that part of the line.
    """
    if not has_taper(scenario):
        return [(1.0, 1.0)]
    behaviour = scenario.behaviour
    energy = (1 - behaviour.taper_from) / _TAPER_STEPS
    ends = pairwise(np.linspace(1, behaviour.taper_to, _TAPER_STEPS + 1).tolist())
    taper = [(energy, (high - low) / log1p((high - low) / low) if high > low else low) for high, low in ends]
    return [(behaviour.taper_from, 1.0), *taper]
