"""Random small days for property tests. Half of them use round numbers only, so that events tie."""

import numpy as np
from hypothesis import strategies as st

from realization.options import EngineOptions
from scenarios.model import Behaviour, Disruption
from tests.realization.worlds import day, roads, stations

NODES = 4
ENDS = [(tail, head) for tail in range(NODES) for head in range(NODES)]

options = st.builds(EngineOptions, st.sampled_from(["window", "slot"]), st.booleans())


@st.composite
def days(draw, troubled=False):
    """A scenario and its vehicles; if `troubled`, with any mix of the richer behaviours."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, rounded = draw(st.integers(1, 60)), draw(st.booleans())

    def up_to(most, shape=None):
        return most * (rng.integers(5, size=shape) / 4 if rounded else rng.random(shape))

    street = roads(
        *ENDS,
        free_flow_min=up_to(30, len(ENDS)),
        bpr_scale=up_to(1, len(ENDS)) * draw(st.booleans()),
        bpr_power=rng.choice([0, 1, 2.5, 4], len(ENDS)),
        capacity_veh_h=8.0,
    )
    sites = stations(0, 1, 1, chargers=rng.integers(4, size=3), limit_kwh=rng.choice([50, 200, np.inf], 3))
    station = rng.integers(3, size=size)
    walks = [np.array([0, *rng.permutation([2, 3])[: rng.integers(3)], sites.node[s]]) for s in station]
    routes = [tuple(w[:-1] * NODES + w[1:]) if w.any() else () for w in walks]
    depart_h = rng.choice([0, 1, 22, 23], size) + up_to(1, size) % 1

    drivers, rest = {"energy_kwh": up_to(100, size)}, {}
    if draw(st.booleans()):
        rest["hourly_roads"] = {"background_veh_h": up_to(8, (24, len(ENDS)))}
    if draw(st.booleans()):
        rest["hourly_stations"] = {"limit_kwh": up_to(200, (24, 3)) * (rng.random((24, 3)) < 0.8)}
    if draw(st.booleans()):
        drivers["stay_min"] = up_to(120, size)
        sites.parking[rng.integers(3)] = False
    if troubled:
        drivers["patience_min"] = np.where(
            rng.random(size) < draw(st.booleans()) * 0.7, up_to(30, size), np.inf
        )
        drivers["max_kw"] = np.where(
            rng.random(size) < draw(st.booleans()) * 0.7, 25 + up_to(100, size), np.inf
        )
        rest["behaviour"] = Behaviour(up_to(1), rng.choice([0.25, 1]), rng.choice(["drive on", "give up"]))
        rest["disruptions"] = tuple(
            Disruption(target, int(rng.integers(among)), start_h, start_h + 0.25 + up_to(2), share, announced)
            for target, among, number in (("road", len(ENDS), 30), ("station", 3, 6))
            for start_h in rng.choice([0, 22], rng.integers(number)) + up_to(2)
            for share, announced in [(rng.choice([0, 0, 0.5]), rng.random() < 0.5)]
        )
    return day(street, sites, depart_h, routes, station, drivers=drivers, **rest)
