"""The rounds of Algorithm 1, and an observer who records them and has the result checked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.equilibrium.feasibility import hour_name, refuse_if_infeasible, refuse_stranded
from cosim.equilibrium.paper.channel import Channel, Imperfections
from cosim.equilibrium.paper.coordinators import StationCoordinator, TrafficCoordinator
from cosim.equilibrium.paper.drivers import Drivers
from cosim.equilibrium.paper.messages import Broadcast
from cosim.equilibrium.paper.steps import choose_steps
from cosim.equilibrium.problem import Attempt, Problem
from cosim.equilibrium.solution import History
from scenarios.costs import curve
from scenarios.errors import InputError, name_some
from scenarios.model import Floats, Indices, Scenario

ROUNDS_BETWEEN_CHECKS = 10
FIRST_DOUBT = 256  # From this round on, at every doubling, look for a proof that the hour is infeasible.


class Rounds:
    """One run of the algorithm."""

    def __init__(
        self, problem: Problem, imperfections: Imperfections, rng: np.random.Generator, watch: Sequence[str]
    ) -> None:
        game, roads = problem.game, len(problem.scenario.roads)
        drivers_steps, step = choose_steps(game, problem.options.step, imperfections.delay)
        self.drivers = Drivers(game, drivers_steps)
        refuse_stranded(problem.scenario, self.drivers.mixes)
        self._channel = Channel(imperfections, rng)
        first, limit = self._channel.to_coordinators(self.drivers.demand()), game.arcs["limit"].copy()
        self.traffic = TrafficCoordinator(
            game.background[:roads], limit[:roads], step[:roads], first.vehicles
        )
        self.stations = list(map(StationCoordinator, limit[roads:], step[roads:], first.energy_kwh))

        self._problem, self._watch, self._watched = problem, tuple(watch), _rows_of(problem.scenario, watch)
        # A toll moves by its step times the excess load, and this turns such a move back into vehicles.
        self._vehicles_per_toll = 1 / step
        self._vehicles_per_toll[roads:] /= game.drivers["energy_kwh"].max(initial=1.0)
        self._record: list[tuple[Floats, Floats, Floats]] = []
        self.changes: list[float] = []

    def play(self) -> None:
        """One round: broadcast, plan, aggregate, set tolls."""
        loads = np.array([station.load_kwh for station in self.stations])
        broadcast = Broadcast(self.traffic.flow_veh_h, self.traffic.toll, loads, self._surcharges())
        listening = self._channel.listening(len(self._problem.scenario.fleet))
        change = self.drivers.plan(self._channel.to_drivers(broadcast), listening)
        earlier = self.tolls()
        demand = self.drivers.demand()
        reported = self._channel.to_coordinators(demand)
        self.traffic.observe(reported.vehicles)
        for station, energy_kwh in zip(self.stations, reported.energy_kwh, strict=True):
            station.observe(energy_kwh)
        self.changes.append(max(change, (abs(self.tolls() - earlier) * self._vehicles_per_toll).max()))
        self._record.append(
            (demand.energy_kwh.copy(), self._surcharges(), self.drivers.station_choice(self._watched))
        )

    def tolls(self) -> Floats:
        """λ, then μ."""
        return np.concatenate((self.traffic.toll, self._surcharges()))

    def attempt(self) -> Attempt:
        return self._problem.attempt(self.drivers.mixes, self.tolls(), self.changes)

    def history(self) -> History:
        loads, surcharges, choices = (np.array(column) for column in zip(*self._record, strict=True))
        stations = self._problem.game.arcs[len(self._problem.scenario.roads) :]
        prices = np.vectorize(curve)(
            loads, *(stations[name] for name in ("base", "rise", "capacity", "power"))
        )
        return History(loads, prices, surcharges, self._watch, choices)

    def _surcharges(self) -> Floats:
        return np.array([station.surcharge_per_kwh for station in self.stations])


def run_until_settled(problem: Problem, watch: Sequence[str]) -> Attempt:
    """Play rounds with perfect information until the checker accepts the result, or the rounds run out."""
    options = problem.options
    rounds = Rounds(problem, Imperfections(), np.random.default_rng(0), watch)
    doubt = FIRST_DOUBT
    while True:
        rounds.play()
        played = len(rounds.changes)
        if played == doubt:
            refuse_if_infeasible(problem)
            doubt *= 2
        is_last = played == options.max_iterations
        if is_last or (played % ROUNDS_BETWEEN_CHECKS == 0 and rounds.changes[-1] <= options.tol):
            attempt = rounds.attempt()
            if is_last or attempt.certificate.residual <= options.tol:
                return replace(attempt, history=rounds.history())


def _rows_of(scenario: Scenario, drivers: Sequence[str]) -> Indices:
    ids = scenario.fleet.ids.tolist() if drivers else []
    unknown = [driver for driver in drivers if driver not in ids]
    if unknown:
        raise InputError(
            f"{hour_name(scenario)} has no driver {name_some(unknown)} to watch. It has {name_some(ids)}."
        )
    return np.array([ids.index(driver) for driver in drivers], np.int64)
