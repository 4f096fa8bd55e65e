"""Figures of the violation study."""

from math import ceil, floor, log10

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.results import Results
from cosim.studies.figures.marks import error_bars, exact_marks, say_instead, shared_legend
from cosim.studies.rows import where
from cosim.studies.words import NAMES
from cosim.style import BLUE, ORANGE, line_style, log_scale, new_figure, plain

_SAMPLINGS = {
    "independent": {"color": BLUE, "marker": "o", "label": "Independent draws"},
    "coordinated": {"color": ORANGE, "marker": "s", "label": "Coordinated draws"},
}
_MOST_STATIONS = 6
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def figures(results: Results) -> dict[str, Figure]:
    measures = results.violation_measures
    drawn = {
        "station_violation": violation(measures, "station"),
        "road_violation": violation(measures, "road"),
        "overload_by_station": _by_station(results.violation_by_station),
    }
    return drawn | ({"waits": _waits(measures)} if len(where(measures, measure="wait_min")) else {})


def violation(measures: pd.DataFrame, place: str) -> Figure:
    """Size and probability of violations, and the gap to expected demand, against the fleet."""
    figure, (size, chance, gap) = new_figure(1, 3, height_in=2.9, sharex=True)
    _falling(size, where(measures, measure=f"{place}_relative_violation"), f"No {place} was\never overloaded")
    size.set(title=f"(a) Violation at {place}s", ylabel="Excess (% of demand)")
    _samplings(chance, where(measures, measure=f"{place}_overload_probability"), 100)
    chance.set(title=f"(b) Any {place} overloaded", ylabel="Probability (%)", ylim=(-3, 103))
    _falling(gap, where(measures, measure=f"{place}_demand_gap"), "Nothing is\nleft to chance")
    gap.set(title="(c) Gap to expectation", ylabel="Absolute gap (% of demand)")
    _fleet_axis(figure)
    return figure


def _samplings(axes: Axes, rows: pd.DataFrame, scale: float) -> None:
    for sampling, style in _SAMPLINGS.items():
        drawn = where(rows, sampling=sampling)
        error_bars(axes, drawn["vehicles"], drawn, scale, **style)


def _falling(axes: Axes, rows: pd.DataFrame, if_none: str) -> None:
    """Log-log axes, which cannot show the sizes at which the measure is zero."""
    rows = rows[rows["mean"] > 0]
    if rows.empty:
        return say_instead(axes, if_none)
    _samplings(axes, rows, 100)
    independent = where(rows, sampling="independent")
    axes.plot(
        independent["vehicles"], 100 * independent["sqrt_law"], color="#CCCCCC", linewidth=5, label="1/√N law"
    )
    exact_marks(axes, independent["vehicles"], independent["exact"], 100)
    log_scale(axes.yaxis)
    axes.set_ylim(_with_two_labels(100 * rows["mean"].min() / 3, 100 * rows["mean"].max() * 3))


def _by_station(stations: pd.DataFrame) -> Figure:
    independent = where(stations, sampling="independent")
    risk = independent.groupby("station", sort=False)["exact_overload_probability"].mean()
    shown = risk[risk.index.isin(risk.nlargest(_MOST_STATIONS).index)].index
    figure, panels = new_figure(1, 2, sharex=True, sharey=True)
    for axes, (sampling, style) in zip(panels, _SAMPLINGS.items(), strict=True):
        for index, station in enumerate(shown):
            rows = where(stations, sampling=sampling, station=station)
            rows = rows.rename(columns={"overload_low": "low", "overload_high": "high"})
            marks = line_style(index) | {"label": plain(station)}
            error_bars(axes, rows["vehicles"], rows, 100, "overload_probability", **marks)
            exact_marks(axes, rows["vehicles"], rows["exact_overload_probability"], 100)
        axes.set(title=style["label"], ylim=(-3, 103))
    panels[0].set_ylabel("Overload probability (%)")
    _fleet_axis(figure, _MOST_STATIONS + 1)
    return figure


def _waits(measures: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 3, height_in=2.7, sharex=True)
    for axes, measure in zip(panels, ("travel_min", "wait_min", "wait_p95_min"), strict=True):
        _samplings(axes, where(measures, measure=measure), 1)
        axes.set(ylabel=str(NAMES[measure]), ylim=(0, 1.05 * axes.get_ylim()[1]))
    _fleet_axis(figure)
    return figure


def _power_of_ten(value: float, _: object) -> str:
    return "10" + f"{log10(value):.0f}".translate(_RAISED)


def _with_two_labels(low: float, high: float) -> tuple[float, float]:
    """The limits of a log axis, widened to whole decades unless they hold two powers of ten already."""
    if floor(log10(high)) > ceil(log10(low)):
        return low, high
    return 10.0 ** floor(log10(low)), 10.0 ** ceil(log10(high))


def _fleet_axis(figure: Figure, legend_columns: int = 4) -> None:
    for axes in figure.axes:
        log_scale(axes.xaxis)
        axes.xaxis.set_major_formatter(_power_of_ten)
        axes.set_xlabel("Vehicles, N")
    figure.axes[0].set_xlim(_with_two_labels(*figure.axes[0].get_xlim()))
    shared_legend(figure, legend_columns)
