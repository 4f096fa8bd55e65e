"""The grid as a one-line diagram, and the voltages along it by hour."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from cosim.common.words import periods
from cosim.views.day.hours import Day
from cosim.views.day.shared import passed
from cosim.views.kit import style
from cosim.views.kit.blocks import GREY, INK, VERMILION, Picture
from cosim.views.kit.marks import say_instead, shared_legend
from realization.shared import line_names
from scenarios.circuit import paths_to_sources
from scenarios.model import NONE, Floats, Indices

_MOST_NAMED_BUSES, _MOST_NAMED_STATIONS = 60, 20


@style.styled
def feeder(day: Day) -> Picture:
    buses, parent = day.city.buses, paths_to_sources(day.city.buses, day.city.lines).parent
    voltage = day.results.bus_voltage["voltage_pu"].to_numpy(float).reshape(len(day.hours), -1)
    lowest = np.nan_to_num(voltage.min(axis=1), nan=2.0).round(5)
    row = int(np.lexsort((-day.shared_surcharge_per_kwh.sum(axis=1), lowest))[0])
    points = _layout(parent)
    top_in = float(np.clip(0.9 + 0.5 * np.ptp(points[:, 1]), 1.6, 4.5))
    figure, (top, bottom) = style.new_figure(
        2, 1, height_in=top_in + 3.4, sharex=True, height_ratios=[top_in, 2.6]
    )
    top.set_title(f"(a) The grid in {periods([day.hours[row]])}, when its voltage is lowest")
    _wires(top, day, points, parent, day.hours[row])
    size = 34 if len(buses) <= _MOST_NAMED_BUSES else max(2000 / len(buses), 2)
    dots = top.scatter(*points.T, size, voltage[row], cmap=style.COLOUR_MAP, zorder=3, plotnonfinite=True)
    figure.colorbar(dots, label="Voltage (pu)", aspect=12)
    _places(top, day, points)
    top.margins(0.04, 0.2 if np.ptp(points[:, 1]) < 9 else 0.04)
    top.set_axis_off()
    bottom.set(title="(b) Voltages along it", xlabel="Lines and transformers from the source")
    if np.isnan(voltage).all():
        say_instead(bottom, "The power flow does not converge")
    else:
        _profiles(bottom, day, points[:, 0], parent, voltage, row)
    with rc_context({"legend.labelspacing": 1.1}):
        shared_legend(figure, 3)
    caption = "At the expected loads. The diagram is not to scale. Also in figures/feeder.png and .pdf."
    stations = day.city.stations
    named = np.flatnonzero((stations.name != "") & (stations.bus != NONE))
    if 0 < len(named) <= _MOST_NAMED_STATIONS:
        caption += f" Stations: {'; '.join(stations.ids[named] + ', ' + stations.name[named])}."
    return Picture("feeder", "The feeder", caption, figure)


def _layout(parent: Indices) -> Floats:
    """Each bus lies as far right as it has lines to its source. The longest branch goes straight on."""
    children = defaultdict(list)
    for bus, above in enumerate(parent.tolist()):
        children[above].append(bus)
    order = list(children[NONE])
    for bus in order:
        order += children[bus]
    reach = np.zeros(len(parent), np.int64)
    for bus in reversed(order):
        reach[bus] = 1 + max((reach[child] for child in children[bus]), default=0)
    points, row, waiting = np.zeros((len(parent), 2)), 0, children[NONE][::-1]
    while waiting:
        bus = waiting.pop()
        points[bus] = 0 if parent[bus] == NONE else points[parent[bus], 0] + 1, -row
        row += not children[bus]
        waiting += sorted(children[bus], key=reach.__getitem__)
    return points


def _wires(axes: Axes, day: Day, points: Floats, parent: Indices, hour: int) -> None:
    lines, limits = day.city.lines, day.results.shared_limits
    at_limit = limits[(limits["surcharge_per_kwh"] > 0) | limits.index.isin(passed(day).index)]
    names = at_limit["element"][at_limit["hour"] == hour].tolist()
    upwards = parent[lines.tail] == lines.head
    near, far = (
        points[np.where(upwards, *ends)] for ends in ((lines.head, lines.tail), (lines.tail, lines.head))
    )
    in_tree = upwards | (parent[lines.head] == lines.tail)
    corner = np.where(in_tree[:, None], np.column_stack((near[:, 0], far[:, 1])), (near + far) / 2 + 0.25)
    paths, is_open = np.stack((near, corner, far), axis=1), lines.open_at != NONE
    width = 1.2 if len(points) <= _MOST_NAMED_BUSES else 0.5
    looks: list[tuple[Any, dict[str, Any]]] = [
        (~is_open, {"colors": GREY, "linewidths": width}),
        (is_open, {"colors": GREY, "linewidths": width / 2, "linestyles": ":", "label": "Open line"}),
        (
            np.isin(line_names(lines), names),
            {"colors": VERMILION, "linewidths": 3, "label": "Line at or past its limit"},
        ),
    ]
    for chosen, look in looks:
        if chosen.any():
            axes.add_collection(LineCollection(list(paths[chosen]), **look))
    at_limit = np.isin("bus " + day.city.buses.ids, names)
    for spots, label, marker, size, edge, face in (
        (((corner + far) / 2)[lines.rating_kva > 0], "Transformer", "D", 30, INK, "white"),
        (points[at_limit], "Bus at or past its limit", "o", 120, VERMILION, "none"),
        (points[parent == NONE], "Source", "s", 90, INK, "none"),
    ):
        if len(spots):
            axes.scatter(
                spots[:, 0], spots[:, 1], size, marker=marker, ec=edge, fc=face, label=label, zorder=4
            )


def _places(axes: Axes, day: Day, points: Floats) -> None:
    """Buses are named below, and stations above."""
    buses, stations = day.city.buses, day.city.stations
    text: dict[str, Any] = {"textcoords": "offset points", "fontsize": 7}
    for name, point in zip(buses.ids, points, strict=True) if len(buses) <= _MOST_NAMED_BUSES else ():
        axes.annotate(style.plain(name, 6), tuple(point), (4, -11), ha="left", **text)
    size = 13 if len(buses) <= _MOST_NAMED_BUSES else 8
    fed = np.unique(stations.bus[stations.bus != NONE])
    if len(fed):
        axes.plot(
            *points[fed].T, linestyle="", marker=7, markersize=size, color=INK, label="Station", zorder=2
        )
    for bus in fed if len(fed) <= _MOST_NAMED_STATIONS else ():
        name = style.plain(" + ".join(stations.ids[stations.bus == bus]), 14)
        axes.annotate(name, tuple(points[bus]), (8, 5), weight="bold", **text)


def _profiles(axes: Axes, day: Day, x: Floats, parent: Indices, voltage: Floats, row: int) -> None:
    fed = np.flatnonzero(parent != NONE)
    ends = np.column_stack((parent[fed], fed))

    way = [int(np.nan_to_num(voltage, nan=2.0).sum(axis=0).argmin())]
    while parent[way[-1]] != NONE:
        way.append(int(parent[way[-1]]))

    def along(values: Floats) -> Floats:
        return np.stack((x[ends], values[ends]), axis=-1)

    if others := [each for each in range(len(day.hours)) if each != row]:
        segments = [np.column_stack((x[way], voltage[each, way])) for each in others]
        look: dict[str, Any] = {"cmap": "turbo", "clim": (0, 23), "linewidths": 0.8}
        faint = LineCollection(segments, array=np.array(day.hours)[others], **look)
        axes.add_collection(faint)
        bar = axes.figure.colorbar(
            faint,
            label=f"Hour, on the way to bus {style.plain(day.city.buses.ids[way[0]], 8)}",
            aspect=12,
            boundaries=np.arange(25) - 0.5,
        )
        bar.set_ticks([0, 6, 12, 18, 23])
    width = float(np.clip(10 / len(x) ** 0.5, 0.25, 1.8))
    label = f"Every branch in {periods([day.hours[row]])}"
    axes.add_collection(LineCollection(list(along(voltage[row])), colors=INK, linewidths=width, label=label))
    if (min_pu := day.city.buses.min_pu).any():
        limits = along(np.where(min_pu > 0, min_pu, np.nan))
        axes.add_collection(
            LineCollection(list(limits), colors=VERMILION, linewidths=1.2, label="Lowest allowed")
        )
    axes.autoscale_view()
    axes.set_ylabel("Voltage (pu)")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
