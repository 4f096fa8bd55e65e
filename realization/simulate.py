"""Drive, queue and charge the vehicles of a day, with either engine."""

from collections.abc import Sequence

from realization.engine.guests import Guests
from realization.engine.simulation import Simulation
from realization.options import EngineOptions
from realization.outcome import Outcome
from realization.rules import LeadIn
from realization.sampling import Vehicles
from realization.twin import simulate_compiled
from scenarios.model import Scenario


def simulate(
    scenario: Scenario,
    hours: Sequence[Vehicles],
    options: EngineOptions | None = None,
    guests: Guests | None = None,
    lead_in: LeadIn | None = None,
) -> Outcome:
    """Run until every vehicle has left its station. `scenario` is the whole day's; `hours` are in order."""
    options = options or EngineOptions()
    if options.engine == "compiled":
        return simulate_compiled(scenario, hours, options, lead_in or LeadIn.none(scenario))
    simulation = Simulation(
        scenario, options, guests, lead_in, start_h=min([0, *(each.hour for each in hours)])
    )
    for vehicles in hours:
        simulation.add(vehicles)
    return simulation.finish()
