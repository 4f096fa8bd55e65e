"""The drivers of a new scenario: how many, when, from where, and what they need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios import columns, limits
from scenarios.columns import Bounds
from scenarios.errors import InputError, name_some
from scenarios.files.problems import Problem, quoted
from scenarios.files.schema import SEPARATOR
from scenarios.graph import Graph
from scenarios.importers.arrivals import GENERIC_DAY, Arrivals, apportion
from scenarios.importers.headers import keyword
from scenarios.importers.network import Network, Trips
from scenarios.importers.prices import SLOW_KW, allows_parking
from scenarios.importers.registers import FAST_KW
from scenarios.model import HOURS, Floats, Indices, Scenario
from scenarios.streams import stream

VALUE_OF_TIME = (18, 70)
# A road's marginal cost is at least (value of time / 60 − habit) times its free-flow minutes. While that is
# not negative, no loop can pay.
ROUTE_HABIT = 0.25
# Minutes, and the percent of drivers: in a hurry, shopping, on a visit, and at work or home for the night.
STAYS = {0: 25, 120: 35, 180: 30, 480: 10}

_USUAL_DRIVERS = 500
_PARTS = 1000  # Of a driver, in the means by hour.
_USUAL_PEAK_SHARE = 0.3  # Of the stations' power and of their ports, if the number of drivers is left open.
_SLOW_KWH, _FAST_KWH = (5.0, 20.0), (15.0, 50.0)
_LONG_STAY_MIN, _LONG_STAY_KW = 60, 11.0


@dataclass(frozen=True, eq=False)
class Spread:
    """A number, or a uniform distribution between two. As text, it is TOML."""

    values: Floats

    @classmethod
    def of(cls, *values: float) -> Spread:
        return cls(np.array(values, float))

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def span(self) -> str:
        return " to ".join(f"{value:g}" for value in self.values)

    def __str__(self) -> str:
        listed = ", ".join(f"{value:g}" for value in self.values)
        return listed if len(self.values) == 1 else f"{{ uniform = [{listed}] }}"


@dataclass(frozen=True, eq=False)
class Wishes:
    """What the user asks of the fleet. None leaves it open."""

    drivers: int | None
    energy_kwh: Spread | None
    connectors: Mapping[str, float] | None
    range_min: Spread | None
    seed: int

    @classmethod
    def checked(
        cls,
        drivers: int | None,
        energy_kwh: float | Sequence[float] | None,
        connectors: Mapping[str, float] | None,
        range_min: float | Sequence[float] | None,
        seed: int | None,
    ) -> Wishes:
        if connectors is not None:
            if not isinstance(connectors, Mapping) or not connectors:
                raise InputError(
                    'connectors must give a share for each name, like {"CCS": 0.7, "NACS": 0.3}.'
                )
            connectors = {
                str(name): number("--connectors", each, columns.FACTOR) for name, each in connectors.items()
            }
        return cls(
            None
            if drivers is None
            else int(number("--drivers", drivers, Bounds(1, limits.DRIVERS, whole=True))),
            _spread("--energy-kwh", energy_kwh, columns.FLEET["energy_kwh"].bounds),
            connectors,
            _spread("--range-min", range_min, Bounds(0, columns.RANGE_MIN.high)),
            1 if seed is None else int(number("--seed", seed, Bounds(0, 2.0**53, whole=True))),
        )


@dataclass(frozen=True, eq=False)
class Day:
    wishes: Wishes
    drivers: Floats  # The mean of each hour.
    energy_kwh: Spread  # Only its mean counts if the sessions have energies.
    sessions: pd.DataFrame  # Empty unless a log gives energies or stays.
    set_aside: pd.DataFrame  # The rows of that log with something that is not credible.


def number(option: str, value: object, bounds: Bounds) -> float:
    """The value of an option, if it is a number within the bounds."""
    if not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"{option} must be a number, not {quoted(value)}.")
    # A Python integer can be too large for a float.
    if fault := bounds.fault(min(max(value, -1e300), 1e300) if isinstance(value, int) else float(value)):
        raise InputError(f"{option} {quoted(value)} {fault}.")
    return float(value)


def _spread(option: str, value: float | Sequence[float] | None, bounds: Bounds) -> Spread | None:
    if value is None:
        return None
    ends = [number(option, end, bounds) for end in (value if isinstance(value, list | tuple) else [value])]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise InputError(f"{option} takes one number, or the lowest and then the highest.")
    return Spread.of(*ends)


def plan_day(
    wishes: Wishes, profile: Arrivals | None, stations: pd.DataFrame | None, notes: list[str]
) -> Day:
    """Settle what the user left open, so that it suits the stations. None stands for examples to come."""
    if profile is None:
        notes.append(
            "Arrivals follow a made-up working day that peaks at 17:00. --arrivals gives a real one."
        )
        profile = Arrivals(np.array(GENERIC_DAY, float))
    energy, sessions = _energy(wishes, profile.sessions, stations, notes)
    stay_min = _stays(sessions, stations, notes)
    total = wishes.drivers or profile.per_day or _USUAL_DRIVERS
    if wishes.drivers is None:
        if profile.per_day is None and stations is not None and energy.mean > 0:
            room = _USUAL_PEAK_SHARE * _charges_per_hour(stations, energy.mean, stay_min)
            total = int(np.clip(room * profile.weights.sum() / profile.weights.max(), 1, total))
        notes.append(f"{round(total, 2):,.10g} drivers charge in a day. --drivers sets their number.")
    notes.append(
        "The number of drivers is a mean: days differ by chance, and each starts with the cars of the night "
        "before. Drivers count their time on the road, in the queue and at the charger."
    )
    notes.append(
        f"Drivers value an hour at {Spread.of(*VALUE_OF_TIME).span}, and are used to their nearest station. "
        f"Their route habit is {ROUTE_HABIT} per minute, at which no route has a loop."
    )
    if wishes.connectors is None:
        notes.append("Every vehicle fits every charger. --connectors sets their kinds.")
    if wishes.range_min is None:
        notes.append("Every vehicle has the range for any station. --range-min limits it.")
    drivers = apportion(max(round(_PARTS * total), 1), profile.weights) / _PARTS
    return Day(
        wishes, drivers, energy, sessions if sessions.shape[1] > 1 else pd.DataFrame(), profile.set_aside
    )


def example_kw(sessions: pd.DataFrame) -> float:
    """The power of made-up chargers: slow where a log's cars mostly stay for long."""
    slow = "stay_min" in sessions and sessions["stay_min"].median() > _LONG_STAY_MIN
    return _LONG_STAY_KW if slow else FAST_KW


def most_plugged_in(day: Day) -> float:
    """The mean number of a log's cars at made-up chargers, at the fullest time of the day."""
    sessions = day.sessions.reindex(columns=["hour", "energy_kwh", "stay_min"])
    sessions = sessions.fillna({"energy_kwh": day.energy_kwh.mean, "stay_min": sessions["stay_min"].mean()})
    held_min = np.maximum(sessions["stay_min"], 60 * sessions["energy_kwh"] / example_kw(day.sessions))
    hour = sessions["hour"].to_numpy()
    return _most_at_once(hour, day.drivers[hour] / np.bincount(hour)[hour], np.asarray(held_min))


def _most_at_once(hour: Indices, count: Floats, minutes: Floats) -> float:
    """The most stays that cover the end of an hour, of this day and of those before it."""
    since_h = (np.arange(HOURS)[:, None] - np.arange(HOURS)) % HOURS
    days, rest_h = np.divmod(minutes / 60, HOURS)
    return max(float(count @ (days + np.clip(rest_h - since[hour], 0, 1))) for since in since_h)


def _charges_per_hour(stations: pd.DataFrame, energy_kwh: float, stay_min: float) -> float:
    held_h = np.maximum(energy_kwh / stations["charger_kw"], allows_parking(stations) * stay_min / 60)
    return float((stations["chargers"] / held_h).sum())


def _stays(sessions: pd.DataFrame, stations: pd.DataFrame | None, notes: list[str]) -> float:
    """State the stays, and return their mean."""
    if "stay_min" in sessions:
        mean = sessions["stay_min"].mean()
        told = (
            f"Stays follow those charges: {mean:,.0f} min on average, and half of them up to "
            f"{sessions['stay_min'].median():,.0f} min."
        )
    else:
        mean = np.average(list(STAYS), weights=list(STAYS.values()))
        shares = ", ".join(f"{share}% for {minutes / 60:g} h" for minutes, share in STAYS.items() if minutes)
        told = (
            f"{STAYS[0]}% of drivers want to leave as soon as they can. The others would stay anyway, to "
            f"shop or work: {shares}. These are round figures: stay_min in scenario.toml sets them."
        )
    nowhere = "stay_min" not in sessions if stations is None else not allows_parking(stations).any()
    notes.append(f"{told} A stay counts only where parking is true{', which is nowhere here' * nowhere}.")
    return float(mean)


def _energy(
    wishes: Wishes, sessions: pd.DataFrame, stations: pd.DataFrame | None, notes: list[str]
) -> tuple[Spread, pd.DataFrame]:
    """What a driver charges, and the sessions with the energies that count."""
    if wishes.energy_kwh is not None:
        instead = ", and not what the log says" * ("energy_kwh" in sessions)
        notes.append(f"Each driver charges {wishes.energy_kwh.span} kWh, as asked{instead}.")
        return wishes.energy_kwh, sessions.drop(columns="energy_kwh", errors="ignore")
    if "energy_kwh" in sessions:
        notes.append(f"Energy follows those charges: {sessions['energy_kwh'].mean():.1f} kWh on average.")
        return Spread.of(sessions["energy_kwh"].mean()), sessions
    kw = example_kw(sessions) if stations is None else _median_kw(stations)
    ends, why = (
        (_SLOW_KWH, "a top-up, as most chargers are slow") if kw <= SLOW_KW else (_FAST_KWH, "a fast charge")
    )
    told = f"Each driver charges {Spread.of(*ends).span} kWh: {why}."
    if "stay_min" not in sessions:
        notes.append(f"{told} --energy-kwh changes that.")
        return Spread.of(*ends), sessions
    # A made-up energy must not keep a car longer than the log says that it stayed.
    wanted = stream(wishes.seed, "session energy").uniform(*ends, len(sessions))
    wanted[np.lexsort([sessions["stay_min"], sessions["hour"]])] = wanted.copy()  # In any order of rows.
    kwh = np.fmin(wanted, kw * sessions["stay_min"] / 60).round(2).clip(lower=0.01)
    notes.append(
        f"The log gives no energy. {told} It is less where the stay is too short for that at {kw:g} kW, so "
        f"{kwh.mean():.1f} kWh on average. --energy-kwh changes that."
    )
    return Spread.of(kwh.mean()), sessions.assign(energy_kwh=kwh)


def _median_kw(stations: pd.DataFrame) -> float:
    """The lowest power that more than half of the chargers do not exceed."""
    below = stations.groupby("charger_kw")["chargers"].sum().cumsum()
    return float(below.index[2 * below > below.iloc[-1]][0])


def check_connectors(wishes: Wishes, stations: pd.DataFrame) -> None:
    """Shares of connectors mean something only beside stations that list theirs."""
    if wishes.connectors is None:
        return
    if not any(wishes.connectors.values()):
        raise InputError("--connectors needs a share above 0.")
    listed = {name for text in stations.get("connectors", ()) for name in text.split(SEPARATOR) if name}
    if not listed:
        raise InputError("--connectors has no effect, because no station lists its connectors.")
    for name, share in wishes.connectors.items():
        if share and keyword(name) not in map(keyword, listed):
            raise InputError(
                f"--connectors: no station has {quoted(name)}. They have: {name_some(sorted(listed), 10)}."
            )


def origin_weights(network: Network, trips: Trips | None, notes: list[str]) -> Floats:
    if trips is None:
        notes.append("Drivers start at any node alike. --trips weights the origins.")
        return np.ones(len(network.nodes))
    notes.append("Drivers start where the trips do, in proportion.")
    return np.bincount(trips.origin, trips.volume, len(network.nodes)).astype(np.float64)


def without_cut_off(origins: Floats, network: Network, stations: pd.DataFrame, notes: list[str]) -> Floats:
    reaches = Graph(network.nodes, network.roads).reaches(stations["node"].to_numpy())
    if not origins[reaches].any():
        raise InputError("No origin of the trips has a way to a station. Check --trips and --stations.")
    if not reaches.all():
        cut_off = network.nodes.ids[~reaches].tolist()
        notes.append(
            f"{len(cut_off):,} nodes have no way to a station, so nobody starts there: {name_some(cut_off)}."
        )
    return origins * reaches


def describe_supply(scenario: Scenario) -> str:
    """The day's demand beside what the stations can give."""
    fleet, stations = scenario.fleet, scenario.stations
    asked = np.bincount(fleet.hour, fleet.count * fleet.energy_kwh, HOURS)
    hour = int(asked.argmax())
    supply = np.minimum(scenario.station_values("limit_kwh")[hour], stations.chargers * stations.charger_kw)
    return (
        f"On an average day {fleet.count.sum():,.0f} drivers ask for {asked.sum():,.0f} kWh, and for "
        f"{asked[hour]:,.0f} kWh at {hour}:00, the busiest hour. The {stations.chargers.sum():,} chargers "
        f"can supply {supply.sum():,.0f} kWh an hour{_describe_parking(scenario)}."
    )


def shortfalls(scenario: Scenario) -> list[Problem]:
    """Too few chargers make queues, but break no limit, so `check` says nothing of them."""
    fleet, stations = scenario.fleet, scenario.stations
    asked, power = (
        np.bincount(fleet.hour, fleet.count * fleet.energy_kwh),
        stations.chargers @ stations.charger_kw,
    )
    kwh, stay_min = (np.average(values, weights=fleet.count) for values in (fleet.energy_kwh, fleet.stay_min))
    table = pd.DataFrame({name: getattr(stations, name) for name in ("chargers", "charger_kw", "parking")})
    if asked.max() > power:
        reason = f"{asked.max():,.0f} kWh at {asked.argmax()}:00, from chargers of {power:,.0f} kW in all"
    elif kwh > 0 and fleet.count.sum() > (most := HOURS * _charges_per_hour(table, kwh, stay_min)):
        reason = f"with these stays, the chargers have room for about {most:,.0f} drivers a day"
    else:
        return []
    advice = "Queues will be long. Try fewer --drivers or less --energy-kwh, or add chargers in stations.csv"
    return [Problem(f"The demand is above supply: {reason}. {advice}", kind="warning")]


def _describe_parking(scenario: Scenario) -> str:
    """Parked cars can fill the ports long before the power is used up."""
    fleet, stations = scenario.fleet, scenario.stations
    ports = stations.chargers[stations.parking].sum()
    if not ports or not fleet.stay_min.any():
        return ""
    parked = _most_at_once(fleet.hour, fleet.count, fleet.stay_min)
    return (
        f", less where cars stay on. Up to {parked:,.0f} drivers at a time are on a stay, and "
        f"{ports:,} chargers allow parking"
    )
