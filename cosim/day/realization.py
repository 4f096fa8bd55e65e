"""How a day's equilibria become trips."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from realization.options import EngineOptions, Process, Sampling
from realization.twin import check_twin_can_serve, twin_can_serve
from scenarios.errors import InputError, check_choice, check_count, check_flags
from scenarios.limits import REPLICATIONS
from scenarios.model import Scenario

KeepTrips = Literal["first", "all"]

MOST_TRIPS = 20_000_000  # Held in memory at once: those of one replication, or of all that are kept.
_MANY_TRIPS = 1_000_000  # From here on, SimPy takes long enough to mention the compiled engine.


@dataclass(frozen=True)
class Realization(EngineOptions):
    """The options of every command that draws days. Each is checked here and nowhere else."""

    replications: int = 1
    seed: int = 0
    sampling: Sampling = "independent"
    closed_loop: bool = False
    keep_trips: KeepTrips = "first"
    processes: Sequence[Process] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("replications", self.replications, most=REPLICATIONS)
        check_count("seed", self.seed, least=0)
        check_choice("sampling", self.sampling, Sampling)
        check_choice("keep_trips", self.keep_trips, KeepTrips)
        check_flags(closed_loop=self.closed_loop)
        if not (isinstance(self.processes, list | tuple) and all(map(callable, self.processes))):
            raise InputError("processes must be a list of functions that take (env, city), like [curtail].")
        if self.processes and self.engine != "simpy":
            raise InputError("processes are SimPy processes: use the engine 'simpy', which is the default.")

    def check(self, scenario: Scenario, hours: Sequence[int]) -> None:
        """Refuse a day that cannot be simulated like this."""
        vehicles = scenario.vehicles_in(hours)
        _check_trips(vehicles, int(self.replications) if self.keep_trips == "all" else 1)
        if self.engine == "compiled":
            check_twin_can_serve(scenario, closed_loop=self.closed_loop)

    def suggest_engine(self, scenario: Scenario, hours: Sequence[int]) -> None:
        trips = scenario.vehicles_in(hours) * int(self.replications)
        slow = self.engine == "simpy" and not self.processes and trips >= _MANY_TRIPS
        if slow and twin_can_serve(scenario, closed_loop=self.closed_loop):
            hint = f"This run simulates {trips:,} trips. --engine compiled gives the same ones much sooner."
            logging.getLogger("cosim").info(hint)


def _check_trips(vehicles: int, kept: int) -> None:
    if vehicles > MOST_TRIPS:
        raise InputError(
            f"{vehicles:,} vehicles are more than the {MOST_TRIPS:,} that a run simulates. Choose one hour, "
            "or use the study 'violation', which draws counts instead of vehicles."
        )
    if vehicles * kept > MOST_TRIPS:
        raise InputError(
            f"Keeping all trips makes {vehicles * kept:,} rows, and a run holds at most {MOST_TRIPS:,}. "
            "Keep the first replication's trips, or run fewer replications."
        )
