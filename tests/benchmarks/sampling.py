"""Station loads of distinct drivers, beside vectorised NumPy."""

import time

import numpy as np

from realization.sampling import Sampler
from scenarios.streams import stream
from tests.benchmarks.measure import Row
from tests.realization.worlds import reference, station_lottery

COPIES, REPLICATIONS = 800, 200


def station_loads():
    """grid-town's equilibrium strategies, dealt to 100,000 drivers who each have their own energy."""
    rng = np.random.default_rng(1)
    probability = rng.permutation(np.tile(reference("grid-town")[1].stations.toarray(), (COPIES, 1)))
    energy_kwh = rng.uniform(20, 70, len(probability))
    sampler = Sampler(station_lottery(probability, energy_kwh=energy_kwh), seed=1)
    cumulative = np.ascontiguousarray(probability.cumsum(axis=1).T[:-1])  # The layout that suits NumPy best.

    def with_numpy(replication):
        level = stream(1, "pick", 0, replication).random(len(energy_kwh))
        return np.bincount((cumulative <= level).sum(axis=0), energy_kwh, probability.shape[1])

    seconds = []
    for draw in (lambda k: sampler.choices.requested_kwh(sampler.counts(k)), with_numpy):
        draw(0)
        began = time.process_time()
        loads = np.array([draw(replication) for replication in range(REPLICATIONS)])
        seconds.append(time.process_time() - began)
        error = loads.std(axis=0) / np.sqrt(REPLICATIONS)
        assert (np.abs(loads.mean(axis=0) - energy_kwh @ probability) < 5 * error).all()
    return Row(
        "Whole routes of 100,000 distinct drivers, as the violation study draws them",
        seconds[0],
        "NumPy, stations alone",
        seconds[1],
    )
