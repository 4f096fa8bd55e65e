"""The sweep: one parameter of a scenario over a list of values."""

from __future__ import annotations

import json
import math
import warnings
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from cosim.common.findings import Findings, plain
from cosim.common.parallel import batches
from cosim.common.progress import silent
from cosim.day.closed_loop import prepare_day
from cosim.day.hours import Rules
from cosim.day.notes import hour_summary
from cosim.day.realization import Realization
from cosim.day.solve import solve_hours
from cosim.studies.days import measure_days, replications_per_part
from cosim.studies.paired import Paired
from cosim.studies.parts import Part, fingerprint
from cosim.studies.study import Study, study_hours
from scenarios.change import with_value
from scenarios.errors import CosimWarning, InfeasibleError, NotConvergedError, name_some
from scenarios.model import Scenario

TABLES = ("sweep_points", "sweep_measures", "sweep_differences", "sweep_stations")
SOLVED, INFEASIBLE, NOT_CONVERGED = "solved", "infeasible", "not converged"

# Each part solves its point anew, so that no equilibrium has to travel or be stored. It is so many times
# larger than other studies' parts, which makes that solve a small share of it.
_LARGER = 15


def sweep_parameter(
    study: Study,
    parameter: str,
    values: list[float],
    relative: bool,
    hour: int | None,
    rules: Rules,
    how: Realization,
) -> Findings:
    sweep = _Sweep(study.scenario, str(parameter), relative, study_hours(study.scenario, hour), rules, how)
    _check_points(sweep, values)

    size = _LARGER * replications_per_part(study.scenario.vehicles_in(sweep.hours))
    first, *later = batches(how.replications, size)
    paired, rows, hours = Paired(), [], []
    for (_, value), part in study.map("Solving points", _try_point, sweep, list(product([first], values))):
        rows.append({"value": value, "status": str(part["status"]), "reason": str(part["reason"])})
        if rows[-1]["status"] == SOLVED:
            paired.add(value, part)
            hours += [each | {"value": in_json(value)} for each in json.loads(str(part["summary"]))]
    points = pd.DataFrame(rows)
    _report_failures(study, points, sweep.parameter)
    for (_, value), part in study.map(
        "Simulating days", _run_point, sweep, list(product(later, paired.variants))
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
    part = measure_days(prepare_day(point, solved, sweep.how, sweep.rules), replications)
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


def in_json(value: float) -> float | str:
    """JSON has no infinity, which a sweep uses for "no limit"."""
    return value if math.isfinite(value) else str(value)
