"""The compiled twin of the SimPy engine: roads, queues and power sharing, and the same trips.

Without the richer behaviours nothing at a station acts back on the roads. So the twin first drives every
vehicle, and then serves one station after another. It takes a whole batch of days at once.
"""

from collections.abc import Sequence
from math import inf

from realization.charges import has_max_kw, has_taper
from realization.options import EngineOptions
from realization.outcome import Outcome
from realization.rules import LeadIn, check_next_hour, has_patience
from realization.sampling import Vehicles
from realization.trips import Trips
from realization.twin.roads import drive_all
from realization.twin.stations import serve_all
from scenarios.errors import InputError
from scenarios.model import Scenario


def twin_can_serve(scenario: Scenario, *, closed_loop: bool = False) -> bool:
    """Whether the engine 'compiled' can run this day."""
    return not _beyond_twin(scenario, closed_loop)


def check_twin_can_serve(scenario: Scenario, *, closed_loop: bool = False) -> None:
    """Raise an error that names what only the SimPy engine can do."""
    if beyond := _beyond_twin(scenario, closed_loop):
        raise InputError(
            f"The engine 'compiled' has only roads, queues, stays and power sharing, but this run needs "
            f"{', '.join(beyond)}. Use the engine 'simpy', which is the default."
        )


def simulate_compiled(
    scenario: Scenario, hours: Sequence[Vehicles], options: EngineOptions, lead_in: LeadIn
) -> Outcome:
    check_twin_can_serve(scenario)
    trips, hours = Trips.planned(hours), [vehicles for vehicles in hours if len(vehicles)]
    for k, vehicles in enumerate(hours):
        check_next_hour(scenario, hours[:k], vehicles, now_h=-inf)
    arrivals = drive_all(scenario, hours, options.delay, lead_in, trips)
    log = serve_all(scenario, arrivals, options.power_sharing, trips)
    return Outcome.checked(trips, log, scenario.stations)


def _beyond_twin(scenario: Scenario, closed_loop: bool) -> list[str]:
    needs = {
        "the closed loop": closed_loop,
        "disruptions": bool(scenario.disruptions),
        "patience_min": has_patience(scenario),
        "max_kw": has_max_kw(scenario),
        "a taper": has_taper(scenario),
    }
    return [name for name, needed in needs.items() if needed]
