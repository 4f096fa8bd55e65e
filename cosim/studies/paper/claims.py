"""The paper's claims, each with a test, a measurement, and the verdict that follows from the two."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.common.rows import one, where
from cosim.common.words import figure, listed, share, with_interval
from cosim.equilibrium.options import DEFAULT_TOL
from cosim.equilibrium.solution import Equilibrium
from cosim.studies.names import READINGS
from cosim.studies.paper.case import HOUR, NOISE_KWH, STATION_3, STATION_4, STATION_6, USERS, is_over
from scenarios.graph import Graph
from scenarios.model import Floats, Scenario

_CONVERGED = 1e-4  # In any probability, as are the next two.
_CLOSE = 0.1
_AS_PRINTED = 0.05
_RARELY = 0.05


@dataclass(frozen=True, eq=False)
class Evidence:
    tables: Mapping[str, pd.DataFrame]
    peak: Mapping[str, Equilibrium]  # The paper's hour, by policy.
    rounds: Equilibrium  # The same by Algorithm 1.
    users: Equilibrium  # The same with the paper's two users.

    @property
    def game(self) -> Scenario:
        return self.peak["variable"].game

    def loads(self, policy: str) -> pd.Series:
        return pd.Series(self.peak[policy].expected_kwh, self.game.stations.ids)

    def ev_flow(self, policy: str) -> Floats:
        return self.peak[policy].flow_veh_h - self.game.roads.background_veh_h

    def minutes_to_stations(self) -> Floats:
        """At free flow: shape (stations, nodes)."""
        return Graph(self.game.nodes, self.game.roads).minutes_to(self.game.stations.node)


class Claim(NamedTuple):
    source: str
    claim: str
    test: str
    measured: str
    holds: bool | None  # None if the test cannot tell.


def judge(evidence: Evidence) -> pd.DataFrame:
    """The table of claims."""
    groups = (_limits, _pricing, _traffic, _popularity, _algorithm, _users, _imperfect_information, _fleets)
    claims = [claim for group in groups for claim in group(evidence)]
    verdicts = ["not shown" if c.holds is None else "holds" if c.holds else "does not hold" for c in claims]
    return pd.DataFrame(claims).drop(columns="holds").assign(verdict=verdicts)


def _below(estimate: pd.Series, bound: float) -> bool | None:
    """Whether an estimate is below a bound. None unless its whole confidence interval is on one side."""
    return True if estimate["high"] < bound else False if estimate["low"] >= bound else None


def _over(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[is_over(rows["expected_kwh"], rows["limit_kwh"])]


def _limits(evidence: Evidence) -> Iterator[Claim]:
    stations = evidence.tables["policy_stations"]
    free, limited = where(stations, policy="no-limits"), stations[stations["policy"] != "no-limits"]
    sixth = where(free, station=STATION_6)
    peak, fullest = sixth.loc[sixth["expected_kwh"].idxmax()], limited["expected_kwh"] / limited["limit_kwh"]
    hours, busiest = _over(sixth)["hour"].tolist(), free.groupby("hour")["expected_kwh"].sum().idxmax()
    yield Claim(
        "Fig. 3",
        "Without limits, station 6 is asked for too much when demand is high.",
        "It is over its limit in the busiest hour.",
        f"Its load peaks at {figure(peak['expected_kwh'])} kWh against {figure(peak['limit_kwh'])}. "
        f"Hours over the limit: {listed(list(map(str, hours)))}.",
        busiest in hours,
    )
    yield Claim(
        "Fig. 3",
        "With limits, expected demand keeps them.",
        f"No station is over by more than {DEFAULT_TOL:g} of its limit, in any hour, under either pricing.",
        f"The fullest station is at {fullest.max():.4%} of its limit.",
        _over(limited).empty,
    )
    over = _over(where(free, hour=HOUR))
    loads = [
        f"{row.station} with {row.expected_kwh:,.0f} of {row.limit_kwh:,.0f} kWh" for row in over.itertuples()
    ]
    yield Claim(
        "Fig. 4",
        f"Without limits, stations 3 and 6 exceed theirs at {HOUR}:00.",
        "These two are over, and no other.",
        f"Over the limit: {listed(loads)}.",
        set(over["station"]) == {STATION_3, STATION_6},
    )


def _pricing(evidence: Evidence) -> Iterator[Claim]:
    variable, fixed = (evidence.loads(policy).std(ddof=0) for policy in ("variable", "fixed"))
    yield Claim(
        "Fig. 4",
        "Variable pricing spreads demand better than fixed pricing.",
        "The stations' loads have a smaller standard deviation.",
        f"The loads' standard deviation is {variable:.0f} kWh, against {fixed:.0f} with fixed prices.",
        variable < fixed,
    )


def _traffic(evidence: Evidence) -> Iterator[Claim]:
    roads, stations = evidence.game.roads, evidence.game.stations
    inflow = {
        station: [evidence.ev_flow(policy)[roads.head == node].sum() for policy in ("no-limits", "variable")]
        for station, node in zip(stations.ids, stations.node, strict=True)
        if station in (STATION_3, STATION_6)
    }
    changes = [
        f"from {figure(before)} to {figure(after)} an hour at {name}"
        for name, (before, after) in inflow.items()
    ]
    yield Claim(
        "Fig. 5",
        "Limits reduce congestion near stations 3 and 6.",
        "Fewer vehicles use the roads into each one's junction.",
        f"Electric vehicles entering the junctions go {listed(changes)}.",
        all(after < before for before, after in inflow.values()),
    )
    second_nearest = np.sort(evidence.minutes_to_stations(), axis=0)[1]
    remoteness = second_nearest[roads.tail] + second_nearest[roads.head]
    dense, flow = remoteness <= np.median(remoteness), evidence.ev_flow("variable")
    near, far = flow[dense].mean(), flow[~dense].mean()
    yield Claim(
        "Fig. 5",
        "There is more traffic where stations are dense.",
        "The half of the roads that is closer to its second-nearest station carries more electric vehicles.",
        f"A road carries {figure(near)} electric vehicles an hour there, and {figure(far)} elsewhere.",
        near > far,
    )


def _popularity(evidence: Evidence) -> Iterator[Claim]:
    game, loads, named = evidence.game, evidence.loads("no-limits"), [STATION_3, STATION_4, STATION_6]
    nearest = game.stations.ids[evidence.minutes_to_stations().argmin(axis=0)[game.fleet.origin]]
    near = np.average(np.isin(nearest, named), weights=game.fleet.count)
    ranked, (third, fourth, sixth) = loads.sort_values(ascending=False), loads[named]
    yield Claim(
        "Fig. 5",
        "Stations 3, 4 and 6 are nearest to more drivers, so they draw more demand without limits.",
        "They are nearest to most drivers, and have the three highest loads.",
        f"They are nearest to {share(near)}, by design of our map. Loads in kWh: "
        f"{', '.join(f'{name} {figure(kwh)}' for name, kwh in ranked.items())}.",
        bool(near > 0.5) and set(ranked.index[:3]) == set(named),
    )
    yield Claim(
        "Fig. 5",
        "The cheaper stations 3 and 6 draw more than station 4.",
        "Each has a higher load without limits.",
        f"They draw {figure(third)} and {figure(sixth)} kWh, against {figure(fourth)}.",
        min(third, sixth) > fourth,
    )


def _algorithm(evidence: Evidence) -> Iterator[Claim]:
    rounds, direct = evidence.rounds, evidence.peak["variable"]
    apart = max(
        abs(rounds.strategies.stations - direct.strategies.stations).max(),
        abs(rounds.strategies.roads - direct.strategies.roads).max(),
    )
    yield Claim(
        "Fig. 6",
        "Algorithm 1 converges to the equilibrium.",
        f"Every probability ends within {_CONVERGED:g} of the best-response solver's.",
        f"After {rounds.iterations:,} rounds, every probability is within {figure(apart, 1)} of it.",
        apart <= _CONVERGED,
    )
    surcharges = pd.Series(rounds.surcharge_per_kwh, evidence.game.stations.ids)
    charged = surcharges[surcharges > 0]
    yield Claim(
        "Fig. 6",
        "Stations 3 and 6 reach their limits and add a surcharge.",
        "These two have a surcharge, and no other.",
        f"Surcharges in $/kWh: {listed([f'{name} {figure(value, 2)}' for name, value in charged.items()])}.",
        set(charged.index) == {STATION_3, STATION_6},
    )
    yield Claim(
        "Theorem 1",
        "The equilibrium is unique.",
        "Our sufficient condition holds. The paper's own is not sufficient when values of time differ.",
        f"A sufficient condition {'holds' if direct.unique else 'fails'} at {HOUR}:00.",
        True if direct.unique else None,
    )


def _users(evidence: Evidence) -> Iterator[Claim]:
    fleet = evidence.users.game.fleet
    rows = [fleet.ids.tolist().index(user.id) for user in USERS]
    nearest = evidence.minutes_to_stations()[:, fleet.origin[rows[0]]].argmin()
    hurried, patient = chances = evidence.users.strategies.stations.toarray()[rows, nearest]
    yield Claim(
        "Fig. 7",
        "User 29, who values time more than user 107, is likelier to take the nearest station.",
        "That probability is higher.",
        f"The probabilities of {evidence.game.stations.ids[nearest]} are {hurried:.2f} and {patient:.2f}.",
        hurried > patient + _CONVERGED,
    )
    printed = np.array([user.nearest_probability for user in USERS])
    yield Claim(
        "Fig. 7",
        f"Users 29 and 107 take the nearest station with probabilities {printed[0]:g} and {printed[1]:g}.",
        f"Both are within {_AS_PRINTED:g}.",
        f"On our map the probabilities are {hurried:.2f} and {patient:.2f}.",
        abs(chances - printed).max() <= _AS_PRINTED,
    )


def _imperfect_information(evidence: Evidence) -> Iterator[Claim]:
    measures = evidence.tables["noise_measures"]
    for noisy_tolls, reading in READINGS.items():
        rows = where(measures, flaw="station_noise_kwh", noisy_tolls=noisy_tolls, iterate="averaged")
        error, load = (one(rows, measure=name) for name in ("strategy_error", "load_error_kwh"))
        yield Claim(
            "Fig. 7",
            f"With noise U(0, {NOISE_KWH:g}), {reading}, strategies settle close to those without.",
            f"Averaged over rounds, every probability is within {_CLOSE:g} of the equilibrium.",
            f"Averaged over rounds, probabilities are off by up to {figure(error['mean'], 2)}, and loads by "
            f"up to {figure(load['mean'], 2)} kWh.",
            _below(error, _CLOSE),
        )
    lost = one(measures, flaw="loss", iterate="last", measure="strategy_error")
    yield Claim(
        "Remark 2",
        "Strategies converge although broadcasts are lost.",
        f"Every probability ends within {_CONVERGED:g} of the equilibrium.",
        f"With {share(lost['level'])} lost, probabilities end off by up to {figure(lost['mean'], 1)}.",
        _below(lost, _CONVERGED),
    )


def _fleets(evidence: Evidence) -> Iterator[Claim]:
    measures, slopes = (
        where(evidence.tables[f"violation_{name}"], sampling="independent") for name in ("measures", "slopes")
    )
    for measure, noun, claim in (
        ("station_demand_gap", "gap", "As the fleet grows, realized demand converges to expected demand."),
        (
            "station_relative_violation",
            "excess",
            "As the fleet grows, violation relative to demand tends to zero.",
        ),
    ):
        rows, slope = where(measures, measure=measure), one(slopes, measure=measure)
        first, last = rows.iloc[0], rows.iloc[-1]
        yield Claim(
            "Fig. 8",
            claim,
            "The log-log slope is below zero.",
            f"The {noun} is {share(first['mean'])} of demand at {first['vehicles']:,} vehicles and "
            f"{share(last['mean'])} at {last['vehicles']:,}, with a log-log slope of "
            f"{with_interval(*slope[['slope', 'low', 'high']])}.",
            _below(slope, 0.0),
        )
    overload = one(measures, measure="station_overload_probability")
    stations = where(
        evidence.tables["violation_by_station"], sampling="independent", vehicles=overload["vehicles"]
    )
    binding = stations[stations["surcharge_per_kwh"] > 0]
    odds = [f"{share(row.exact_overload_probability)} at {row.station}" for row in binding.itertuples()]
    yield Claim(
        "Fig. 8",
        "As the fleet grows, realized demand comes to keep the limits.",
        f"In the largest fleet, under {share(_RARELY)} of draws overload a station.",
        f"At {overload['vehicles']:,} vehicles, {share(overload['mean'])} of draws overload a station. "
        f"The exact odds are {listed(odds)}.",
        _below(overload, _RARELY),
    )
