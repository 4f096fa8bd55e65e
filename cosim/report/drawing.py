"""Charts, grids and the map as matplotlib figures."""

from itertools import compress
from typing import Any, cast

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cosim.common.findings import Findings
from cosim.common.words import periods
from cosim.views import view
from cosim.views.day.city_map import CityMap
from cosim.views.day.hours import Day
from cosim.views.kit import style
from cosim.views.kit.blocks import (
    BLUE,
    FIRST_PANELS,
    GREY,
    ORANGE,
    VERMILION,
    Chart,
    Grid,
    Map,
    Picture,
    Series,
    Table,
)
from scenarios.model import Floats

_COLUMNS = 3
_MOST_LABELS = 40


def figures(results: Findings) -> dict[str, Figure]:
    """The report's figures by name, in the order of the page."""
    blocks = (block for section in view(results.kind).sections(results) for block in section.blocks)
    return {block.name: draw(block) for block in blocks if not isinstance(block, Table)}


@style.styled
def draw(block: Chart | Grid | Map | Picture) -> Figure:
    if isinstance(block, Picture):
        return block.figure
    if isinstance(block, Chart):
        return _chart(block)
    return _grid(block) if isinstance(block, Grid) else _map(cast(CityMap, block))


@style.styled
def laid_out(figure: Figure) -> Figure:
    """The figure with its layout fixed. Otherwise, every save lays it out anew and draws it twice."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)
    return figure


def _chart(chart: Chart) -> Figure:
    panels = chart.panels[:FIRST_PANELS]
    columns = 2 if len(panels) == 4 else min(len(panels), _COLUMNS)
    rows = -(-len(panels) // columns)
    height_in = 3.6 if len(panels) == 1 else 1.3 + 1.6 * rows
    figure, grid = style.new_figure(rows, columns, height_in=height_in, squeeze=False)
    y_range = chart.y_range(FIRST_PANELS)
    for index, (axes, panel) in enumerate(zip(grid.flat, panels, strict=False)):
        _set_axes(axes, chart, y_range)
        axes.set_title(style.plain(panel.title), y=1)  # A given height spares matplotlib the search for one.
        for series in panel.series:
            _mark(axes, chart.x, series)
        axes.set_xlabel(chart.x_label if index + columns >= len(panels) else "")
        axes.set_ylabel(chart.y_label if index % columns == 0 else "")
        axes.tick_params(labelleft=index % columns == 0)
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    some = f": the first {len(panels)} of {len(chart.panels):,}" if len(panels) < len(chart.panels) else ""
    figure.suptitle(chart.title + some, x=0.01, ha="left")
    handles, labels = grid[0, 0].get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=4)
    return figure


def _set_axes(axes: Axes, chart: Chart, y_range: tuple[float, float]) -> None:
    if chart.log:
        style.log_scale(axes.yaxis)
        axes.minorticks_off()
    else:
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.set(xlim=(chart.x[0] - 0.5, chart.x[-1] + 0.5), ylim=y_range)
    axes.xaxis.grid(False)
    if chart.names is None:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 3, 6, 10], min_n_ticks=1))
        return
    stride = -(-len(chart.names) // _MOST_LABELS)
    names = [style.plain(name, 16) for name in chart.names[::stride]]
    axes.set_xticks(chart.x[::stride], names, rotation=90 if len(names) * max(map(len, names)) > 70 else 0)


def _mark(axes: Axes, x: Floats, series: Series) -> None:
    look: dict[str, Any] = {"color": series.colour, "label": series.label}
    y, low = series.y, np.zeros(len(x)) if series.low is None else series.low
    if series.mark == "line":
        alone = np.isfinite(y) & np.isnan(np.r_[np.nan, y[:-1]]) & np.isnan(np.r_[y[1:], np.nan])
        thin: dict[str, Any] = {"linewidth": 0.6, "alpha": 0.6} if series.colour == GREY else {}
        axes.plot(x, y, marker="_", markevery=alone.tolist(), **look, **thin)
    elif series.mark == "dot":
        axes.plot(x, y, "o", markersize=2.6 if len(x) > 12 else 5, zorder=3, **look)
    elif series.mark == "limit":
        axes.plot(*_steps(x, 0.5, y), linewidth=1.0, **look)
    elif series.mark == "whisker":
        axes.vlines(x, low, y, linewidth=1.0 if len(x) > 30 else 2.0, **look)
    else:
        half, alpha = (0.5, 0.3) if series.mark == "band" else (0.36, 0.6)
        edges, top = _steps(x, half, y)
        axes.fill_between(edges, _steps(x, half, low)[1], top, alpha=alpha, linewidth=0, **look)


def _steps(x: Floats, half_width: float, y: Floats) -> tuple[Floats, Floats]:
    """A level stretch around each x, with gaps between them."""
    return (x[:, None] + [-half_width, half_width, half_width]).ravel(), (y[:, None] * [1, 1, np.nan]).ravel()


def _grid(grid: Grid) -> Figure:
    stations = [style.plain(name) for name in grid.stations[:_MOST_LABELS]]
    figure, axes = style.new_figure(height_in=1.4 + 0.18 * len(stations))
    colours = LinearSegmentedColormap.from_list("odds", ["#F6F6F6", VERMILION])
    image = axes.imshow(100 * grid.shares[: len(stations)], colours, vmin=0, vmax=100, aspect="auto")
    axes.set_xticks(range(len(grid.hours)), map(str, grid.hours))
    axes.set_yticks(range(len(stations)), stations)
    some = f": the first {len(stations)} of {len(grid.stations):,}" * (len(stations) < len(grid.stations))
    axes.set(title=grid.title + some, xlabel=grid.x_label, ylabel=grid.y_label)
    axes.grid(False)
    figure.colorbar(image, label=grid.label)
    return figure


def _map(city_map: CityMap) -> Figure:
    """The busiest hour."""
    day, (points_m, to_scale) = city_map.day, city_map.placed
    figure, axes = style.new_figure(height_in=6.0)
    _roads(axes, day, [line / 1000 for line in city_map.laid[0].lines])
    figure.colorbar(_stations(axes, day, points_m / 1000), label="Expected load (kWh)", shrink=0.6)
    axes.set_title(f"{city_map.title}, {periods([day.hours[day.busiest]])}")
    axes.set(xlabel="East (km)", ylabel="North (km)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(False)
    style.add_credit(figure, day.city.credit)
    if not to_scale:
        axes.set_axis_off()
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def _roads(axes: Axes, day: Day, lines: list[Floats]) -> None:
    roads = day.city.roads
    flow, tolled = day.ev_flow_veh_h[day.busiest], day.roads("road_flow", "toll")[day.busiest] > 0
    most = flow.max(initial=0.0)
    widths = (5.0 if len(roads) < 1000 else 2.5) * np.sqrt(flow / (most or 1.0))
    for chosen, width, colour, label in (
        (np.ones(len(roads), bool), np.full(len(roads), 0.4), "#C8C8C8", None),
        (flow > 0, widths, BLUE, f"Electric vehicles, up to {most:,.0f} veh/h"),
        (tolled, widths + 1, ORANGE, "Tolled"),
    ):
        if chosen.any():
            look: dict[str, Any] = {"colors": colour, "label": label, "capstyle": "round"}
            axes.add_collection(
                LineCollection(list(compress(lines, chosen)), linewidths=width[chosen], **look)
            )


def _stations(axes: Axes, day: Day, points: Floats) -> PathCollection:
    """Stations at one node share a dot."""
    stations = day.city.stations
    nodes, dot = np.unique(stations.node, return_inverse=True)
    load, few = np.bincount(dot, day.expected_kwh[day.busiest]), len(nodes) <= _MOST_LABELS
    for node in nodes if few else ():
        name = style.plain(" + ".join(day.labels[stations.node == node]))
        axes.annotate(name, tuple(points[node]), (7, 7), textcoords="offset points", weight="bold")
    look: dict[str, Any] = {"cmap": style.COLOUR_MAP, "vmin": 0, "edgecolor": "white", "zorder": 3}
    return axes.scatter(points[nodes, 0], points[nodes, 1], 110 if few else 30, load, **look)
