"""The view of `compare`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from matplotlib.figure import Figure

from cosim.common.findings import Findings
from cosim.common.rows import one, where
from cosim.common.words import figure, listed, percent
from cosim.studies.names import NAMES
from cosim.views.day.backdrop import Backdrop
from cosim.views.kit.blocks import BLUE, GREEN, INK, PURPLE, VERMILION, Answer, Section, Table
from cosim.views.kit.marks import error_bars, shared_legend
from cosim.views.kit.study import INTERVALS, change, estimate, pictures, tables
from cosim.views.kit.style import line_style, new_figure, plain, styled
from scenarios.model import Scenario

_SHOWN = (
    *("lost_min", "travel_min", "wait_min", "charge_min", "served_share", "energy_cost", "toll_cost"),
    *("full_cost", "charger_hours", "overloaded_station_hours", "shared_violation_min", "vehicles"),
)
_MOST_MAPS = 6
_BETTER_OR_WORSE = LinearSegmentedColormap.from_list("time", [BLUE, "#EEEEEE", VERMILION])
_FEWER_OR_MORE = LinearSegmentedColormap.from_list("use", [PURPLE, "#EEEEEE", GREEN])


def answer(results: Findings) -> Answer:
    baseline, *others = results.measures["scenario"].unique()
    sentences = []
    for name in others:
        rows = where(results.differences, scenario=name)
        if not rows["difference"].fillna(0).any():
            sentences.append(f"{name}: no difference at all.")
            continue
        told = ["lost_min", "travel_min", "wait_min", "charge_min", "full_cost"]
        told += [key for key in ("unserved_vehicles", "overloaded_station_hours") if _moves(rows, key)]
        told += {"shared_violation_min"} & set(rows["measure"])
        sentences += [
            f"{name}: {'; '.join(change(rows, key) for key in told)}.",
            who_gains(results, name, f"In {name}"),
        ]
    return Answer(_headline(results, baseline, others), sentences, notes=[what_is_lost(results), INTERVALS])


def what_is_lost(results: Findings) -> str:
    return (
        "Time lost runs from setting out to leaving, less any stay. A driver who leaves unserved loses "
        f"{results.summary['options']['unserved_min']:g} minutes more."
    )


def who_gains(results: Findings, name: str, lead: str) -> str:
    origins, bands = where(results.by_origin, scenario=name), where(results.by_value_of_time, scenario=name)
    clear = origins["lost_min_high"] < 0, origins["lost_min_low"] > 0
    gain, lose = (percent(origins["vehicles"][each].sum() / origins["vehicles"].sum()) for each in clear)
    sentence = f"{lead}, {gain} of drivers start where time is clearly saved, and {lose} where it is lost."
    if not np.any(clear):
        sentence = f"{lead}, the days are too few to show at which origins time is saved or lost."
    elif not np.any(clear, axis=0).all():
        sentence += " At the other origins, the days are too few to show a change."
    if len(bands) == 1:
        return sentence
    least, most = map(_saves, bands["lost_min"].iloc[[0, -1]])
    return f"{sentence} Those who value time least {least}, and those who value it most {most}."


def _saves(lost_min: float) -> str:
    return f"{'lose' if lost_min > 0 else 'save'} {figure(abs(lost_min))} min"


def _moves(rows: pd.DataFrame, measure: str) -> bool:
    return bool(one(rows, measure=measure)["difference"])


def _headline(results: Findings, baseline: str, others: list[str]) -> str:
    rows = where(results.differences, measure="lost_min")
    best = rows.sort_values("difference").iloc[0]
    if best["high"] < 0:
        most = ", the most of all" * (len(others) > 1)
        return (
            f"Against {baseline}, {best['scenario']} saves a driver {figure(-best['difference'])} min{most}."
        )
    if best["low"] > 0:
        least = "at least " * (len(others) > 1)
        return (
            f"Against {baseline}, a driver loses {least}{figure(best['difference'])} min in {listed(others)}."
        )
    return f"Against {baseline}, no clear saving of time is seen in {listed(others)}."


def digest(results: Findings) -> list[Table]:
    return [side_by_side(results)]


def side_by_side(results: Findings) -> Table:
    """The baseline's measures, and the others' differences from them."""
    baseline, *others = results.measures["scenario"].unique()
    shown = [key for key in _SHOWN if where(results.measures, measure=key)["mean"].fillna(0).any()]

    def cells(table: pd.DataFrame, name: str, column: str) -> list[str]:
        return [estimate(where(table, scenario=name, measure=key), column, NAMES[key].scale) for key in shown]

    columns = {"": [str(NAMES[key]) for key in shown], baseline: cells(results.measures, baseline, "mean")}
    columns |= {f"{name}\nchange": cells(results.differences, name, "difference") for name in others}
    return Table.of(columns, "Side by side")


@styled
def sections(results: Findings) -> list[Section]:
    baseline, *others = results.measures["scenario"].unique()
    stored = [results.variants[f"scenario-{number}"] for number in range(2, len(others) + 2)]
    assert results.scenario
    drawn = {
        "differences": (f"Differences from {baseline}", _differences(results, others)),
        "by_value_of_time": ("Who gains, by value of time", _by_value(results, others)),
    }
    for number, (name, city) in enumerate(zip(others[:_MOST_MAPS], stored, strict=False), 2):
        cities = {baseline: results.scenario, name: city}
        drawn[f"changes_{number}"] = f"What changes in {name}", changes_on_map(results, cities)
    titles = {
        "by_station": "Station by station",
        "differences": "All differences",
        "measures": "All measures",
    }
    return [Section("Measures", [side_by_side(results)]), pictures(drawn), tables(results, **titles)]


def _differences(results: Findings, others: list[str]) -> Figure:
    figure, panels = new_figure(3, 3, height_in=3.0 + 0.6 * len(others), sharey=True)
    for axes, key in zip(panels.flat, (key for key in _SHOWN if key != "toll_cost"), strict=False):
        rows = where(results.differences, measure=key)
        for at, row in enumerate(NAMES[key].scale * rows[["difference", "low", "high"]].to_numpy()):
            axes.errorbar(row[0], at, xerr=np.abs(row[1:] - row[0])[:, None], **line_style(at))
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.set(title=str(NAMES[key]), ylim=(len(others) - 0.5, -0.5))
        axes.set_yticks(range(len(others)), [plain(name, 18) for name in others])
        reach = (
            1.1 * NAMES[key].scale * rows[["difference", "low", "high"]].abs().fillna(0).max(axis=None) or 1
        )
        axes.set_xlim(-reach, reach)
        axes.locator_params("x", nbins=4)
        axes.grid(False, axis="y")
    figure.supxlabel("Paired difference, with 95% interval")
    return figure


def _by_value(results: Findings, others: list[str]) -> Figure:
    drawn, panels = new_figure(1, 2, height_in=3.0)
    for axes, key in zip(panels, ("lost_min", "full_cost"), strict=True):
        for at, name in enumerate(others):
            rows = where(results.by_value_of_time, scenario=name)
            rows = rows.rename(columns={f"{key}_low": "low", f"{key}_high": "high"})
            x = np.arange(len(rows)) + 0.5 * (at + 0.5) / len(others) - 0.25
            error_bars(axes, x, rows, value=key, linestyle="none", label=plain(name), **line_style(at))
        bands = [dict.fromkeys(map(figure, ends)) for ends in rows[["value_from", "value_to"]].to_numpy()]
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.set_xticks(range(len(rows)), ["–".join(ends) for ends in bands])
        axes.set(
            title=f"Change: {NAMES[key]}", xlabel="Value of time (per hour)", xlim=(-0.5, len(rows) - 0.5)
        )
        axes.grid(False, axis="x")
    shared_legend(drawn)
    return drawn


def changes_on_map(results: Findings, cities: dict[str, Scenario]) -> Figure:
    """From the first of two scenarios to the second: time by origin, and traffic by road and station."""
    city_map, (baseline, name) = Backdrop(*cities.values()), cities
    figure, (left, right) = city_map.panels("(a) Time lost, by origin", "(b) Use of roads and stations")
    origins = where(results.by_origin, scenario=name)
    size = np.clip(6000 / len(origins), 4, 110) * np.sqrt(origins["vehicles"] / origins["vehicles"].max())
    x, y = city_map.at(origins["origin"])
    dots = left.scatter(x, y, size, origins["lost_min"], cmap=_BETTER_OR_WORSE)
    dots.set_norm(CenteredNorm(0, origins["lost_min"].abs().quantile(0.98) or 1.0))
    bar: dict[str, Any] = {"location": "bottom", "shrink": 0.8, "pad": 0.02}
    figure.colorbar(dots, label="Change (min per vehicle)", extend="both", **bar).ax.locator_params(nbins=4)

    def more(table: pd.DataFrame, key: str) -> pd.Series:
        then, now = (where(table, scenario=each).set_index(key)["vehicles"] for each in (baseline, name))
        return now.sub(then, fill_value=0)

    _roads(right, city_map, more(results.by_road, "road").reindex(city_map.road_ids).to_numpy())
    stations = more(results.by_station, "station")
    node = {
        station: place
        for city in cities.values()
        for station, place in zip(city.stations.ids, city.nodes.ids[city.stations.node], strict=True)
    }
    nodes = stations.index.map(node).to_numpy()
    by_node = stations.groupby(nodes).sum().sort_values(key=abs)
    most = by_node.abs().max() or 1.0
    look: dict[str, Any] = {"cmap": _FEWER_OR_MORE, "norm": CenteredNorm(0, most), "linewidth": 0.5}
    size = (20 if len(by_node) < 50 else 5) + 110 * by_node.abs() / most
    x, y = city_map.at(by_node.index)
    dots = right.scatter(x, y, size, by_node, edgecolor=INK, zorder=3, **look)
    city_map.name(right, nodes, stations.index.to_numpy())
    figure.colorbar(dots, label="Change at a station (vehicles a day)", **bar)
    shared_legend(figure, 2)
    return figure


def _roads(axes: Axes, city_map: Backdrop, more: np.ndarray) -> None:
    most = np.abs(more).max()
    for sign, colour, word in ((-1, PURPLE, "fewer"), (1, GREEN, "more")):
        if len(roads := np.flatnonzero(sign * more > max(0.03 * most, 1e-3))):
            roads = roads[np.argsort(-np.abs(more[roads]))]  # The legend shows the first.
            label = f"Roads with up to {figure(np.abs(more[roads]).max(), 2)} {word} vehicles a day"
            look: dict[str, Any] = {"colors": colour, "label": label, "alpha": 0.7, "capstyle": "round"}
            lines = [city_map.lines[road] for road in roads]
            axes.add_collection(LineCollection(lines, linewidths=3.5 * np.abs(more[roads]) / most, **look))
