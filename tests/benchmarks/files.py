"""All that surrounds a large solve, beside the solve itself."""

import tempfile
from dataclasses import replace

import cosim
from cosim.day.trips import trip_columns, trips_table
from realization.options import EngineOptions
from realization.routes import decompose
from realization.sampling import Sampler
from realization.simulate import simulate
from tests.benchmarks.measure import Row, quickest
from tests.paths import shared


def load_sample_and_write():
    load_s, scenario = quickest(lambda: cosim.load(shared("cases/chicago-100k")))
    solved = cosim.solve(scenario)
    equilibrium = solved._equilibria[20]
    sample_s, vehicles = quickest(
        lambda: Sampler(decompose(equilibrium.game, equilibrium.strategies), seed=0).vehicles(0)
    )
    trips = simulate(scenario, [vehicles], EngineOptions(engine="compiled")).trips

    def write():
        table = trips_table([trip_columns(trips, 0, scenario)], scenario)
        with tempfile.TemporaryDirectory() as out:
            replace(solved, tables=solved.tables | {"trips": table}).save(out)

    write_s, _ = quickest(write)
    return Row(
        "chicago-100k: loading, sampling and writing",
        load_s + sample_s + write_s,
        "our own solve",
        solved.summary["hours"][0]["seconds"],
        note=f"{load_s:.2g} + {sample_s:.2g} + {write_s:.2g} s",
    )
