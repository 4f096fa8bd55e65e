"""A planner's questions."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from cosim.assignment.options import DEFAULT_GAP, DEFAULT_MAX_ROUNDS
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL, Pricing
from cosim.studies import UNSERVED_MIN
from realization.options import Delay, Engine, Sampling

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from pandas import DataFrame

    from cosim.common.progress import Progress
    from cosim.results import Results, ResultsSource
    from scenarios.load import Source


def size(
    scenario: Source,
    *,
    wait_min: float = 5.0,
    hour: int | None = None,
    pricing: Pricing = "variable",
    limits: bool = True,
    wardrop: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    risk: float | None = None,
    replications: int = 20,
    seed: int = 0,
    sampling: Sampling = "independent",
    delay: Delay = "window",
    power_sharing: bool = False,
    engine: Engine = "simpy",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Find the fewest chargers with which 95% of each station's vehicles wait at most `wait_min` minutes.

    Drivers choose again among the chargers that are proposed, and new days are drawn, until the goal holds on
    days that the search never saw. A `limit_kwh` or `supply_kwh` that equals the power of a station's
    chargers follows their number. The percentile is over all vehicles of those days, or of one `hour`. The
    other arguments are those of `run`.

    The table `chargers` gives the answer, and `worth_per_kwh`: what drivers would pay for one more kWh of
    the station's limit in each hour, which is the sum of its surcharges. `station_load` has them by hour, and
    `trials` has the waits at every number of chargers that was tried. ``variants["built"]`` is ready to run.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.day.replications import Day
    from cosim.planning.build import BUILT
    from cosim.planning.size import TABLES, check_target, size_stations

    check_target(wait_min)
    call = Call(size, arguments, [*TABLES, BUILT])
    call.how.check(call.scenario, call.hours)
    return call.publish(
        size_stations(call.study, Day(call.scenario, call.solve(), call.how), wait_min, call.rules)
    )


def compare(
    *scenarios: Source,
    hour: int | None = None,
    unserved_min: float = UNSERVED_MIN,
    replications: int = 100,
    seed: int = 0,
    pricing: Pricing = "variable",
    limits: bool = True,
    power_sharing: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Solve and simulate two or more scenarios, and give each one's paired differences from the first.

    They may differ in stations, roads, prices and demand. Drivers with the same hour, id and origin get the
    same random numbers. The tables are `measures`, `differences`, `by_origin`, `by_value_of_time`,
    `by_station` and `by_road`.

    Args:
        scenarios: Each as in `run`, or one list of them.
        unserved_min: The minutes that a driver loses by leaving without their energy.
        out: A folder to save to. An interrupted comparison resumes from the parts that it left there.

    The other arguments are those of `run`.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.studies.compare import TABLES, compare_scenarios, folders, listed_scenarios, scenario_names

    sources = listed_scenarios(scenarios)
    call = Call(compare, arguments | {"scenarios": sources}, [*TABLES, *folders(len(sources))])
    named = dict(zip(scenario_names(sources, call.scenarios), call.scenarios, strict=True))
    return call.publish(compare_scenarios(call.study, named, hour, unserved_min, call.rules, call.how))


def site(
    scenario: Source,
    *,
    budget: float,
    candidates: str | os.PathLike[str] | DataFrame | None = None,
    trials: int = 8,
    hour: int | None = None,
    unserved_min: float = UNSERVED_MIN,
    replications: int = 100,
    seed: int = 0,
    pricing: Pricing = "variable",
    limits: bool = True,
    power_sharing: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Choose new sites and more chargers, within a budget, so that drivers lose the least in time.

    Drivers count their time at the station, and choose again under every plan. The search is a heuristic: a
    rough model screens many plans, and the best are solved and simulated. The table `plan` says what to
    build, and `benefits` what it saves on days that the search never saw, beside two plain plans and smaller
    budgets. ``variants["built"]`` is ready to run.

    Args:
        candidates: A table with `station`, `node` (or `lon` and `lat`), `charger_kw` and `charger_cost`, and
            perhaps `site_cost`, `max_chargers` and the columns of stations. An existing station's id means
            more chargers there. Without it, nodes and costs are made up: see the table `candidates`.
        trials: How many of the screen's best plans are simulated. Each takes about one solve of the day.
        replications: The days by which plans are chosen. As many others measure the benefit.

    The other arguments are those of `compare`.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.planning.build import BUILT
    from cosim.planning.plans import Budget
    from cosim.planning.proposals import candidates_of
    from cosim.planning.site import check_site, site_chargers
    from cosim.planning.site_tables import TABLES
    from cosim.studies.study import study_hours
    from scenarios.load import expanded

    check_site(budget, trials, unserved_min)
    file = expanded(candidates).resolve() if isinstance(candidates, str | os.PathLike) else None
    named = file or (None if candidates is None else "candidates.csv")  # A DataFrame is stored as that.
    call = Call(site, arguments | {"candidates": named}, [*TABLES, BUILT])
    hours = study_hours(call.scenario, hour)
    offered = call.contents["candidates"] = candidates_of(call.scenario, file or candidates)
    money = Budget(offered, float(budget))
    return call.publish(site_chargers(call.study, money, hours, trials, unserved_min, call.rules, call.how))


def explain(results: ResultsSource, driver: str, *, hour: int | None = None) -> Results:
    """For each station, a driver's best route to it and that route's marginal cost, by part.

    `results` are those of `solve` or `run`, or their folder. Without `hour`, every solved hour that has a
    driver of this id is explained.

    The table `explanation` has a row for each hour and station. Its `cost` is what a little more probability
    on that route would cost the driver. The equilibrium makes it equal at all stations that the driver
    picks, and no lower at any other. It is the sum of `time`, `energy`, `fee`, `tolls`, `habit` and
    `saturation`. The table `driver` repeats what the scenario says about the driver.
    """
    from cosim.api.call import Call
    from cosim.planning.explain import explain_driver
    from cosim.results import opened

    call = Call(explain, {"results": results, "driver": str(driver), "hour": hour})
    return call.publish(explain_driver(opened(results), str(driver), hour))


def assign(
    network: str | os.PathLike[str],
    trips: str | os.PathLike[str],
    *,
    gap: float = DEFAULT_GAP,
    distance_weight: float = 0.0,
    toll_weight: float = 0.0,
    max_iterations: int = DEFAULT_MAX_ROUNDS,
    nodes: str | os.PathLike[str] | None = None,
    crs: str | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Find the classical user equilibrium of a trips table on a network.

    A road costs its BPR time, plus `distance_weight` times its length, plus `toll_weight` times its toll.
    It stops once trips could save no more than the share `gap` of their total cost by changing routes.
    `nodes`, `crs`, `length_unit` and `speed_unit` help to read the network, as in `init`.

    The tables are `assignment` (the roads in the order of the input), `convergence`, and `unassigned`:
    the trips that load no road, because they stay within a zone or have no route.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.assignment.assign import TABLES, assign_trips
    from scenarios.importers import read_network, read_trips
    from scenarios.load import expanded

    call = Call(assign, arguments, TABLES)
    city = read_network(
        expanded(network),
        nodes=nodes and expanded(nodes),
        crs=crs,
        length_unit=length_unit,
        speed_unit=speed_unit,
    )
    demand = read_trips(expanded(trips), city)
    return call.publish(
        assign_trips(city, demand, gap, distance_weight, toll_weight, max_iterations, call.progress)
    )
