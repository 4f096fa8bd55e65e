"""Expected against realized, for groups and the grid: the tables that `run` adds to those of `solve`."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.day.elements import ANY_LIMIT, Elements
from cosim.day.estimates import Interval, estimate_columns, proportion
from cosim.day.tables import blank_if_infinite, hourly_table
from cosim.day.tally import Tally
from realization.shared import UNITS_ADVICE
from scenarios.errors import CosimWarning
from scenarios.model import Floats, Scenario

SHARED_COMPARISON_TABLES = ("shared_violations", "shared_totals", "grid_losses")


def compare_shared(
    scenario: Scenario, hours: Sequence[int], expected_kwh: Floats, tally: Tally
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables, and the whole run's losses for the summary. Both are empty without groups or a grid."""
    if not (scenario.groups or scenario.buses):
        return {}, {}
    elements, clock = Elements(scenario), np.array(hours)
    expected = elements.read(clock, expected_kwh)
    ids = np.array([*elements.ids, *elements.kinds, ANY_LIMIT], object)
    columns = _element_columns(elements, elements.limit[clock], expected.value, tally)
    tables = {
        "shared_violations": hourly_table(hours, "element", ids, **{k: v[:-1] for k, v in columns.items()}),
        "shared_totals": pd.DataFrame({"element": ids} | {k: v[-1] for k, v in columns.items()}),
    }
    if not scenario.buses:
        return tables, {}
    base_kwh = elements.read(clock, 0 * expected_kwh).loss_kw
    losses = {
        "base_loss_kwh": np.append(base_kwh, base_kwh.sum()),
        "expected_loss_kwh": np.append(expected.loss_kw, expected.loss_kw.sum()),
        **estimate_columns("loss_kwh", tally.means["loss_kwh"].interval()),
        **_odds("collapse", tally, "collapse"),
    }
    if days := tally.events["collapse"][-1]:
        message = (
            f"On {days:,} of {tally.replications:,} simulated days, the power flow of some quarter of an "
            "hour does not converge: the grid cannot carry that load. Those quarters count as breaking all "
            "its limits, and leave depths and losses blank. Set min_pu or lower the stations' power, or "
            f"{UNITS_ADVICE}."
        )
        warnings.warn(message, CosimWarning, stacklevel=3)
    tables["grid_losses"] = pd.DataFrame({"hour": hours} | {k: v[:-1] for k, v in losses.items()})
    return tables, {name: values[-1].item() for name, values in losses.items()}


def _element_columns(elements: Elements, limit: Floats, expected: Floats, tally: Tally) -> dict[str, Any]:
    """By hour and for the whole run; by element, for any of each kind, and for any limit."""
    sign, spans = elements.sign, list(elements.kinds.values())
    worst = sign * np.vstack((expected, sign * (sign * expected).max(axis=0)))
    kinds = np.column_stack([worst[:, span].max(axis=1) for span in spans])
    blank = np.full((len(worst), 1), np.nan)
    steady = np.where((limit == limit[0]).all(axis=0), limit[0], np.inf)

    def in_units(interval: Interval) -> Interval:
        """The last column would mix units."""
        return Interval(*(np.hstack((values[:, :-1], blank)) for values in interval))

    units = [*elements.unit, *(elements.unit[span.start] for span in spans), ""]
    return {
        "unit": np.tile(np.array(units, object), (len(worst), 1)),
        "limit": np.hstack((blank_if_infinite(np.vstack((limit, steady))), np.nan * kinds, blank)),
        "expected": np.abs(np.hstack((worst, kinds, blank))),
        **estimate_columns("worst", in_units(tally.means["shared_worst"].interval())),
        **_odds("violation", tally, "shared_metered"),
        **estimate_columns("length_min", tally.ratios["shared_minutes"].interval()),
        **estimate_columns("depth", in_units(tally.ratios["shared_depth"].interval())),
        **_odds("overload", tally, "shared_requested"),
        "violation_rough": tally.ratios["shared_minutes"].total.is_rough,
    }


def _odds(name: str, tally: Tally, event: str) -> dict[str, Floats]:
    chance = proportion(tally.events[event], tally.replications)
    return dict(zip((f"{name}_{end}" for end in ("probability", "low", "high")), chance, strict=True))
