"""The inputs and rules that both engines share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from realization.routes import RouteChoices
from realization.sampling import Vehicles
from scenarios.errors import InputError
from scenarios.model import HOURS, Flags, Floats, Indices, Scenario

WINDOW_H = 1.0  # The trailing time over which entries to a road count as its flow.


class LeadIn(NamedTuple):
    """The traffic that a run finds: on each road, a steady EV flow until the run's own comes."""

    flow_veh_h: Floats
    until_h: Floats

    @classmethod
    def none(cls, scenario: Scenario) -> "LeadIn":
        return cls(np.zeros(len(scenario.roads)), np.full(len(scenario.roads), -np.inf))

    @classmethod
    def of(cls, choices: RouteChoices, travel_min: Floats, hour: int) -> "LeadIn":
        """The expected flow of the first hour. Its vehicles take a while to reach the roads further on."""
        routes, size = choices.roads, len(travel_min)
        flow = np.repeat(choices.game.fleet.count[choices.driver] * choices.probability, routes.lengths)
        elapsed_h = np.append(0.0, np.cumsum(travel_min[routes.values] / 60))
        lag_h = elapsed_h[:-1] - np.repeat(elapsed_h[routes.start[:-1]], routes.lengths)
        total = np.bincount(routes.values, flow, size).astype(float)
        return cls(
            total, hour + np.bincount(routes.values, flow * lag_h, size) / np.where(total > 0, total, 1)
        )


@register_jitable
def lead_in_entries(now_h: float, flow_veh_h: float, until_h: float) -> float:
    """How many of a road's `LeadIn` are still in the trailing hour."""
    return flow_veh_h * min(max(until_h + WINDOW_H - now_h, 0.0), WINDOW_H)


def bears_on(first_hour: int, hour: Indices | int, stay_min: Floats) -> Flags:
    """Who is in a run's warm-up: all of the 24 hours before it, and earlier ones who may still be there."""
    return (hour >= first_hour - HOURS) | (hour + 2 + stay_min / 60 > first_hour)


def warm_up_days(scenario: Scenario) -> int:
    """How many days back `bears_on` can reach."""
    return scenario.behaviour.warm_up * (1 + int((scenario.fleet.stay_min.max(initial=0) / 60 + 2) // HOURS))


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


def grouped(group: Indices, groups: int) -> tuple[Indices, Indices]:
    """The stable order that sorts by group, and where each group starts in it."""
    order = np.argsort(group.astype(np.min_scalar_type(groups)), kind="stable")  # Small types sort by radix.
    return order, np.append(0, np.cumsum(np.bincount(group, minlength=groups)))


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
