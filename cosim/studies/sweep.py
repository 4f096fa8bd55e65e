"""The sweep: one parameter of a scenario over a list of values."""

from __future__ import annotations

import json
import math
import os
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from cosim.day.hours import Rules, solve_hours
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL, Pricing, SolveOptions
from cosim.progress import Progress, silent
from cosim.results import Results
from cosim.studies.days import Realization, SolvedDay, replications_per_part
from cosim.studies.paired import Paired
from cosim.studies.parts import Part, fingerprint
from cosim.studies.study import Machines, Study, batches, number_list, study_hours
from cosim.summary import Source, hour_summary, plain
from realization.options import Delay, Engine, EngineOptions, Sampling
from scenarios.change import with_value
from scenarios.errors import CosimWarning, InfeasibleError, NotConvergedError, name_some
from scenarios.model import Scenario

TABLES = ("sweep_points", "sweep_measures", "sweep_differences", "sweep_stations")
SOLVED, INFEASIBLE, NOT_CONVERGED = "solved", "infeasible", "not converged"

# Each part solves its point anew, so that no equilibrium has to travel or be stored. It is so many times
# larger than other studies' parts, which makes that solve a small share of it.
_LARGER = 15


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
    values = [float(value) for value in number_list("values", values)]
    rules = Rules(SolveOptions("best-response", pricing, limits, wardrop, tol, max_iterations), risk)
    how = Realization(seed, sampling, EngineOptions(delay, power_sharing, engine), closed_loop)
    options = {"parameter": parameter, "values": list(map(_in_json, values)), "relative": relative}
    options |= {"hour": hour, "replications": replications, "pricing": pricing, "limits": limits}
    options |= {"wardrop": wardrop, "tol": tol, "max_iterations": max_iterations, "risk": risk}
    machines = Machines(workers, scheduler, executor)
    study = Study(study_sweep, scenario, options | how.as_options(), TABLES, out, machines, progress)
    sweep = _Sweep(study.scenario, str(parameter), relative, study_hours(study.scenario, hour), rules, how)
    _check_points(sweep, values)

    size = _LARGER * replications_per_part(study.scenario.vehicles_in(sweep.hours))
    first, *later = batches(replications, size)
    paired, rows, hours = Paired(), [], []
    for (_, value), part in study.map("Running points", _try_point, sweep, list(product([first], values))):
        rows.append({"value": value, "status": str(part["status"]), "reason": str(part["reason"])})
        if rows[-1]["status"] == SOLVED:
            paired.add(value, part)
            hours += [each | {"value": _in_json(value)} for each in json.loads(str(part["summary"]))]
    points = pd.DataFrame(rows)
    _report_failures(study, points, sweep.parameter)
    for (_, value), part in study.map(
        "Replicating", _run_point, sweep, list(product(later, paired.variants))
    ):
        paired.add(value, part)

    stations = paired.stations("value", study.scenario.stations.ids)
    frames = points, paired.measures("value"), paired.differences("value"), stations
    return study.finish(dict(zip(TABLES, frames, strict=True)), hours=hours)


@dataclass(frozen=True, eq=False)
class _Sweep:
    scenario: Scenario
    parameter: str
    relative: bool
    hours: list[int]
    rules: Rules
    how: Realization

    def point(self, value: float) -> Scenario:
        return with_value(self.scenario, self.parameter, value, relative=self.relative)


def _check_points(sweep: _Sweep, values: list[float]) -> None:
    """Refuse a bad point before any work, and warn of two that are the same scenario."""
    seen: dict[str, float] = {}
    for value in values:
        point = sweep.point(value)
        sweep.how.check(point, sweep.hours)
        if (twin := seen.setdefault(fingerprint(point), value)) != value:
            message = (
                f"With {sweep.parameter} at {value:g}, the scenario is the same as at {twin:g}. Whole "
                "numbers are rounded, and a factor does nothing to a value that is zero or unset."
            )
            warnings.warn(message, CosimWarning, stacklevel=3)


def _run_point(sweep: _Sweep, task: tuple[range, float]) -> Part:
    replications, value = task
    point = sweep.point(value)
    solved = solve_hours(point, sweep.hours, sweep.rules, {}, silent)
    summary = plain([hour_summary(hour, each.equilibrium) for hour, each in solved.items()])
    part = SolvedDay.of(point, solved, sweep.how, sweep.rules).replicate(replications)
    return part | {"summary": np.array(json.dumps(summary))}


def _try_point(sweep: _Sweep, task: tuple[range, float]) -> Part:
    try:
        return _run_point(sweep, task) | {"status": np.array(SOLVED), "reason": np.array("")}
    except (InfeasibleError, NotConvergedError) as error:
        status = INFEASIBLE if isinstance(error, InfeasibleError) else NOT_CONVERGED
        return {"status": np.array(status), "reason": np.array(str(error))}


def _report_failures(study: Study, points: pd.DataFrame, parameter: str) -> None:
    failed = points[points["status"] != SOLVED]
    if len(failed) == len(points):
        study.abandon()
        value, status, reason = failed.iloc[0]
        error = InfeasibleError if status == INFEASIBLE else NotConvergedError
        raise error(f"No point of the sweep is solved. With {parameter} at {value:g}: {reason}")
    for status, rows in failed.groupby("status"):
        listed = name_some([f"{value:g}" for value in rows["value"]])
        message = f"With {parameter} at {listed}, the day is {status}. The table sweep_points says why."
        warnings.warn(message, CosimWarning, stacklevel=3)


def _in_json(value: float) -> float | str:
    """JSON has no infinity, which a sweep uses for "no limit"."""
    return value if math.isfinite(value) else str(value)
