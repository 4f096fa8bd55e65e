"""The view of the violation study."""

import math
from collections.abc import Callable
from math import ceil, floor, log10

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.common.findings import Findings
from cosim.common.rows import one, where
from cosim.common.words import (
    figure,
    listed,
    number,
    share,
    with_interval,
)
from cosim.studies.names import NAMES
from cosim.views.kit.blocks import (
    BLUE,
    ORANGE,
    Answer,
    Section,
    Table,
)
from cosim.views.kit.marks import error_bars, exact_marks, say_instead, shared_legend
from cosim.views.kit.study import pictures, study_answer, tables
from cosim.views.kit.style import line_style, log_scale, new_figure, plain, styled

_SAMPLINGS = {
    "independent": {"color": BLUE, "marker": "o", "label": "Independent draws"},
    "coordinated": {"color": ORANGE, "marker": "s", "label": "Coordinated draws"},
}
_MOST_STATIONS = 6
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def answer(results: Findings) -> Answer:
    sizes, measures = results.violation_vs_fleet, results.violation_measures
    vehicles = sizes["vehicles"].iloc[-1]
    largest = f"{vehicles:,} vehicles"
    if sizes["overload_probability"].any():
        sentences = _stations(sizes, where(results.violation_by_station, vehicles=vehicles))
    else:
        sentences = [f"No station was overloaded in any independent draw, with up to {largest}."]
    for row in where(results.violation_slopes, measure="station_relative_violation").itertuples():
        if math.isfinite(row.slope):
            sentences.append(
                f"With {row.sampling} draws, relative violation has a log-log slope of "
                f"{with_interval(row.slope, row.low, row.high)}"
                + ("; the 1/√N law has -0.5." if row.sampling == "independent" else ".")
            )
    if "violation_by_shared_limit" in results.tables:
        sentences = [*_shared(results), *sentences]
    roads = one(measures, sampling="independent", measure="road_overload_probability")["mean"]
    sentences.append(
        f"Some road is overloaded in {share(roads)} of independent draws at {largest}."
        if roads
        else f"No road was overloaded in any independent draw at {largest}."
    )
    for sampling, rows in where(measures, measure="wait_min").groupby("sampling", sort=False):
        sentences.append(f"With {sampling} draws, the mean wait in minutes is {_ends(rows, 'mean', figure)}.")
    return study_answer("How far are limits exceeded as the fleet grows?", sentences)


def _stations(sizes: pd.DataFrame, stations: pd.DataFrame) -> list[str]:
    """`stations` are those of the largest size."""
    last, likeliest = sizes.iloc[-1], stations.loc[stations["exact_overload_probability"].idxmax()]
    odds = likeliest["exact_overload_probability"]
    return [
        "With independent draws, the share of demand that exceeds the stations' limits is "
        f"{_ends(sizes, 'relative_violation', share)}.",
        f"At {last['vehicles']:,.0f} vehicles, some station is overloaded in "
        f"{share(last['overload_probability'])} of draws."
        + (f" The exact odds are highest at {likeliest['station']}: {share(odds)}." if odds else ""),
        f"With coordinated draws, that share is {_ends(sizes, 'coordinated_relative_violation', share)}, "
        f"where some station is overloaded in {share(last['coordinated_overload_probability'])} of draws.",
    ]


def _shared(results: Findings) -> list[str]:
    measures = where(results.violation_measures, sampling="independent")
    odds = where(measures, measure="shared_overload_probability")
    if not odds["mean"].any():
        return ["No shared limit was passed in any independent draw."]
    limits = where(
        results.violation_by_shared_limit, sampling="independent", per_type=odds["per_type"].iloc[-1]
    )
    likeliest = limits.loc[limits["overload_probability"].idxmax()]
    return [
        f"With independent draws, the odds that some shared limit is passed are {_ends(odds, 'mean', share)}."
        + f" They are then highest at {likeliest['element']}." * bool(likeliest["overload_probability"]),
        "The greatest excess over a shared limit, as a share of demand, is "
        f"{_ends(where(measures, measure='shared_relative_violation'), 'mean', share)}.",
    ]


def _ends(rows: pd.DataFrame, column: str, show: Callable[[float], str]) -> str:
    """A column's values at the smallest size and the largest."""
    ends = rows.iloc[sorted({0, len(rows) - 1})]
    return listed([f"{show(row[column])} at {row['vehicles']:,} vehicles" for row in ends.to_dict("records")])


def digest(results: Findings) -> list[Table]:
    sizes = results.violation_vs_fleet
    shares = {
        "relative_violation": "relative\nviolation",
        "low": "95%\nfrom",
        "high": "95%\nto",
        "exact_relative_violation": "exact\nvalue",
        "overload_probability": "any station\noverloaded",
        "coordinated_relative_violation": "coordinated:\nviolation",
        "coordinated_overload_probability": "coordinated:\noverloaded",
    }
    columns = {"per\ntype": map(number, sizes["per_type"]), "vehicles": map(number, sizes["vehicles"])}
    odds = {heading: [share(value, 3) for value in sizes[name]] for name, heading in shares.items()}
    if "violation_by_shared_limit" not in results.tables:
        return [Table.of({**columns, **odds}, texts=0)]
    shared = {
        f"{sampling}:\n{heading}": [
            share(value, 3)
            for value in where(results.violation_measures, sampling=sampling, measure=name)["mean"]
        ]
        for sampling in _SAMPLINGS
        for name, heading in (
            ("shared_relative_violation", "violation"),
            ("shared_overload_probability", "any passed"),
        )
    }
    own = [Table.of({**columns, **odds}, "The stations' own limits", texts=0)]
    return [
        Table.of({**columns, **shared}, "Shared limits", texts=0),
        *own * results.violation_by_station["limit_kwh"].notna().any().item(),
    ]


@styled
def sections(results: Findings) -> list[Section]:
    measures = results.violation_measures
    drawn = {
        "station_violation": ("Violations of the stations' limits", violation(measures, "station")),
        "road_violation": ("Violations of the roads' limits", violation(measures, "road")),
        "overload_by_station": ("Overloads, station by station", _by_station(results.violation_by_station)),
    }
    if "violation_by_shared_limit" in results.tables:
        by_limit = _by_station(results.violation_by_shared_limit.rename(columns={"element": "station"}))
        drawn = {
            "shared_violation": ("Violations of shared limits", _shared_violation(measures)),
            "overload_by_shared_limit": ("Shared limits, one by one", by_limit),
        } | drawn
    if len(where(measures, measure="wait_min")):
        drawn["waits"] = "Waits as the fleet grows", _waits(measures)
    titles = {
        "violation_vs_fleet": "Violations by size of the fleet",
        "violation_slopes": "Slopes on log-log axes",
    }
    return [pictures(drawn), tables(results, **titles)]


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


def _shared_violation(measures: pd.DataFrame) -> Figure:
    figure, (size, chance) = new_figure(1, 2, height_in=2.9, sharex=True)
    _falling(size, where(measures, measure="shared_relative_violation"), "No shared limit\nwas ever passed")
    size.set(title="(a) At the limit that is passed most", ylabel="Excess (% of demand)")
    _samplings(chance, where(measures, measure="shared_overload_probability"), 100)
    chance.set(title="(b) Any shared limit passed", ylabel="Probability (%)", ylim=(-3, 103))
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
