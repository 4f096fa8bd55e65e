"""The studies, and the paper's own experiments."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL, Pricing
from cosim.studies import PER_TYPE
from realization.options import Delay, Engine, Sampling

if TYPE_CHECKING:
    from collections.abc import Sequence
    from concurrent.futures import Executor

    from cosim.common.progress import Progress
    from cosim.equilibrium.paper.channel import Noise
    from cosim.results import Results
    from scenarios.load import Source


def study_violation(
    scenario: Source,
    *,
    hour: int | None = None,
    types: int | None = None,
    per_type: Sequence[int] = PER_TYPE,
    replications: int = 1000,
    wait_replications: int = 0,
    seed: int = 0,
    pricing: Pricing = "variable",
    wardrop: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    engine: Engine = "simpy",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Measure violations of the limits for ever more vehicles of a few types, under both samplings.

    At each size the city is scaled with the fleet and the game is solved again.

    Args:
        hour: The hour whose drivers give the types. By default, the one with the most energy to charge.
        types: How many drivers are picked. By default 50, or all if there are fewer.
        per_type: The sizes: vehicles of each type.
        replications: Draws at each size. A draw takes no longer for more vehicles.
        wait_replications: Also simulate so many draws at each size, vehicle by vehicle, for waits.
        out: A folder to save to. An interrupted study resumes from the parts that it left there.

    The other arguments are those of `run`.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.studies.study import number_list
    from cosim.studies.violation import measure_violations
    from cosim.studies.violation_tables import TABLES

    sizes = sorted(number_list("per_type", per_type))
    call = Call(study_violation, arguments | {"per_type": sizes}, TABLES)
    return call.publish(
        measure_violations(call.study, hour, types, sizes, wait_replications, call.rules, call.how)
    )


def study_noise(
    scenario: Source,
    *,
    hour: int | None = None,
    station_noise_kwh: Sequence[float] = (20, 40, 80),
    road_noise_veh_h: Sequence[float] = (10, 40),
    loss: Sequence[float] = (0.2, 0.5, 0.8),
    delay_rounds: Sequence[int] = (1, 2, 5),
    noise: Noise = "uniform",
    rounds: int = 600,
    replications: int = 10,
    seed: int = 0,
    watch: Sequence[str] | None = None,
    pricing: Pricing = "variable",
    wardrop: bool = False,
    step: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Measure how far imperfect information leaves Algorithm 1 from the equilibrium, one flaw at a time.

    Each amplitude of noise runs twice: seen by drivers alone, and by the toll updates too. A list of just 0
    leaves its flaw out.

    Args:
        hour: By default, the one with the most energy to charge.
        station_noise_kwh: Amplitudes A of the noise on each station's load.
        road_noise_veh_h: Amplitudes of the noise on each road's flow.
        loss: Chances that a driver misses a round's broadcast.
        delay_rounds: Ages of the broadcasts on arrival.
        noise: U(0, A) as in the paper, U(−A/2, A/2), or normal with that variance.
        rounds: The length of every run. The averaged iterate covers its second half.
        replications: Runs, each with a seed of its own, for every level that involves chance.
        watch: Drivers for the table `noise_history`. By default, the two who mix their stations most.
        out: A folder to save to. An interrupted study resumes from the parts that it left there.

    The other arguments are those of `run`.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.studies.noise import FLAWS, TABLES, measure_noise
    from cosim.studies.study import number_list

    levels = {flaw: sorted(number_list(flaw, arguments[flaw])) for flaw in FLAWS}
    call = Call(study_noise, arguments | levels, TABLES, method="paper")
    return call.publish(measure_noise(call.study, hour, levels, noise, rounds, call.rules, call.how))


def study_policies(
    scenario: Source,
    *,
    hour: int | None = None,
    replications: int = 100,
    seed: int = 0,
    wardrop: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    sampling: Sampling = "independent",
    delay: Delay = "window",
    power_sharing: bool = False,
    closed_loop: bool = False,
    engine: Engine = "simpy",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Compare variable pricing with limits, the same without them, and fixed pricing with limits.

    All three are simulated on the same random numbers, and compared replication by replication. Overloads
    are counted against the scenario's limits, also where no surcharge keeps them.

    The arguments are those of `run`. An interrupted study resumes from the parts that it left in `out`.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.studies.policies import TABLES, compare_policies

    call = Call(study_policies, arguments, TABLES)
    return call.publish(compare_policies(call.study, hour, call.rules, call.how))


def study_sweep(
    scenario: Source,
    *,
    parameter: str,
    values: Sequence[float],
    relative: bool = False,
    hour: int | None = None,
    replications: int = 100,
    seed: int = 0,
    pricing: Pricing = "variable",
    limits: bool = True,
    wardrop: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    risk: float | None = None,
    sampling: Sampling = "independent",
    delay: Delay = "window",
    power_sharing: bool = False,
    closed_loop: bool = False,
    engine: Engine = "simpy",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Solve and simulate the day at each value of one parameter, on common random numbers.

    A point that is infeasible or does not converge is listed with its reason in `sweep_points`, with a
    warning, and the others still run. Differences are from the first point that is solved.

    Args:
        parameter: ``part.column`` for all rows or ``part.id.column`` for one, such as
            ``stations.S3.limit_kwh``, ``roads.bpr_power`` or ``fleet.drivers``.
        values: What the parameter is set to, in every hour.
        relative: Multiply the parameter by each value instead.
        out: A folder to save to. An interrupted study resumes from the parts that it left there.

    The other arguments are those of `run`. If no point is solved, the first one's error is raised.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.studies.study import number_list
    from cosim.studies.sweep import TABLES, in_json, sweep_parameter

    points = [float(value) for value in number_list("values", values)]
    call = Call(study_sweep, arguments | {"values": list(map(in_json, points))}, TABLES)
    return call.publish(sweep_parameter(call.study, parameter, points, relative, hour, call.rules, call.how))


def reproduce(
    *,
    replications: int = 1000,
    noise_replications: int = 10,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Redo the paper's Figs. 2 to 8 on Savannah, and hold each of its claims against what is measured.

    The table `claims` has the verdicts, and `Results.figures` the figures.

    Args:
        replications: Draws at each fleet size of Fig. 8.
        noise_replications: Runs of Algorithm 1 under each kind of imperfect information.
        out: A folder to save to. An interrupted run resumes from the parts that it left there.

    The other arguments are those of `run`.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.studies.paper.reproduce import TABLES, reproduce_paper
    from scenarios.load import BUNDLED

    call = Call(reproduce, arguments, TABLES, scenario=BUNDLED / "savannah")
    return call.publish(reproduce_paper(call.study, replications, noise_replications, seed))
