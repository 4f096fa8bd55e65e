"""Station loads of distinct drivers, beside vectorised NumPy."""

from dataclasses import replace

import numpy as np

from realization.routes import decompose
from realization.sampling import Sampler
from realization.strategies import Strategies
from scenarios.streams import stream
from tests.benchmarks.measure import Row, quickest
from tests.cosim.equilibrium.games import labels
from tests.realization.worlds import reference

COPIES, DAYS = 800, range(250)


def whole_routes():
    """grid-town's equilibrium strategies, dealt to 100,000 drivers who each have their own energy."""
    rng, (town, strategies) = np.random.default_rng(1), reference("grid-town")
    rows = rng.permutation(np.tile(np.arange(len(town.fleet)), COPIES))
    energy_kwh, probability = rng.uniform(20, 70, len(rows)), strategies.stations[rows].toarray()
    fleet = replace(town.fleet.take(rows), ids=labels("ev", len(rows)), energy_kwh=energy_kwh)
    choices = decompose(
        replace(town, fleet=fleet), Strategies(strategies.roads[rows], strategies.stations[rows])
    )
    cumulative = np.ascontiguousarray(probability.cumsum(axis=1).T[:-1])  # The layout that suits NumPy best.

    def with_numpy(replication):
        level = stream(1, "pick", 0, replication).random(len(energy_kwh))
        return np.bincount((cumulative <= level).sum(axis=0), energy_kwh, probability.shape[1])

    seconds = []
    for draw in (lambda: Sampler(choices, 1).loads(DAYS)[0], lambda: np.array(list(map(with_numpy, DAYS)))):
        least_s, loads = quickest(draw)
        seconds.append(least_s)
        error = loads.std(axis=0) / np.sqrt(len(DAYS))
        assert (np.abs(loads.mean(axis=0) - energy_kwh @ probability) < 5 * error).all()
    work = "Station and road loads of 100,000 distinct drivers, as the violation study draws them"
    return Row(work, seconds[0], "NumPy, stations alone", seconds[1])
