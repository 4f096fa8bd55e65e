"""Savannah on the 33-bus feeder, beside Savannah without it."""

import cosim
from realization.power_flow import power_flow
from tests.benchmarks.measure import Row, quickest

_DAYS = 200


def savannah_grid_equilibria():
    """The summary's seconds: solving and certifying alone."""
    peer_s, ours_s = (
        min(sum(hour["seconds"] for hour in _solve(city).summary["hours"]) for _ in range(5))
        for city in _cities()
    )
    return Row("The 24 equilibria of `savannah-grid`", ours_s, "without the grid", peer_s)


def savannah_grid_solve():
    peer_s, ours_s = (quickest(lambda city=city: _solve(city), 5)[0] for city in _cities())
    return Row("`solve` of it, with voltages and hosting capacity", ours_s, "without the grid", peer_s)


def savannah_grid_day():
    """What more replications add to a run."""

    def per_day(city):
        few, many = (
            quickest(lambda days=days: cosim.run(city, replications=days, workers=1))[0]
            for days in (1, 1 + _DAYS)
        )
        return (many - few) / _DAYS

    peer_s, ours_s = map(per_day, _cities())
    return Row("A simulated day of it on SimPy, with 120 power flows", ours_s, "without the grid", peer_s)


def _cities():
    with_grid = cosim.load("savannah-grid")
    tables = {
        name: table for name, table in with_grid.tables().items() if not name.startswith(("bus", "line"))
    }
    return cosim.Scenario.from_tables(**tables), with_grid


def _solve(city):
    if city.buses:
        power_flow(city).remembered.clear()  # Or a round would reuse the tangents of the one before.
    return cosim.solve(city)
