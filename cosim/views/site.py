"""The view of `site`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cosim.common.findings import Findings
from cosim.common.rows import one, where
from cosim.common.words import counted, figure, number, with_interval
from cosim.planning.build import BUILT
from cosim.planning.site_tables import BUSIEST, CHOSEN, NEAREST, NOW, SMALLER
from cosim.views.compare import changes_on_map, side_by_side, what_is_lost, who_gains
from cosim.views.day.backdrop import Backdrop
from cosim.views.day.times import UNLIKELY_WAIT_MIN
from cosim.views.kit.blocks import BLUE, INK, ORANGE, PURPLE, VERMILION, Answer, Section, Table
from cosim.views.kit.marks import error_bars, shared_legend
from cosim.views.kit.study import pictures, tables
from cosim.views.kit.style import new_figure, styled
from cosim.views.kit.tables import stored_table
from scenarios.errors import shortened
from scenarios.model import Scenario

_PLAIN = {BUSIEST: "More chargers at the busiest stations", NEAREST: "Sites nearest to demand"}
_WAITS = LinearSegmentedColormap.from_list("waits", ["#F4F4F4", ORANGE, VERMILION, "#5A1A00"])
_MOST_LISTED = 25
_BENEFIT = "The benefit against the budget"


def answer(results: Findings) -> Answer:
    plan, chosen, options = results.plan, one(results.benefits, plan=CHOSEN), results.summary["options"]
    method = (
        "The search is a heuristic, and a better plan may exist: it screened "
        f"{results.summary['screened_plans']:,} plans and simulated {len(results.trials) - 1:,}. Ranges in "
        "brackets are 95% confidence intervals."
    )
    notes = [method, what_is_lost(results)]
    if plan.empty:
        advice = (
            "Try other candidates, a larger budget, or more replications to tell small savings from chance."
        )
        return Answer(
            "No plan that was tried clearly saves time, so nothing is built.", [advice], notes=notes
        )
    added, sites = int(plan["chargers_added"].sum()), int(plan["new_site"].sum())
    lost = one(results.differences, scenario=CHOSEN, measure="lost_min")
    before_min = one(results.measures, scenario=NOW, measure="lost_min")["mean"]
    span, years = _span(results), chosen["cost"] / max(365 * chosen["saving"], 1e-9)
    worth = f"{with_interval(chosen['saving'], chosen['low'], chosen['high'])} {span}"
    overrun = _overrun(results)
    if options["hour"] is None and years < 1e3 and not overrun:
        worth += f", which adds up to the cost in {figure(years, 2)} years"
    does = [f"opens {counted(sites, 'site')}"] * bool(sites)
    does += [f"enlarges {counted(len(plan) - sites, 'station')}"] * (sites < len(plan))
    sentences = [
        f"The plan costs {_money(chosen['cost'])} of {_money(options['budget'])}. It {' and '.join(does)}.",
        f"On {counted(options['replications'], 'day')} that the search never saw, it saves a driver "
        f"{with_interval(-lost['difference'], -lost['high'], -lost['low'])} of {figure(before_min)} min. "
        f"That time is worth {worth}.",
        *(_against(row, span) for _, row in results.benefits.iterrows() if row["plan"] in _PLAIN),
        who_gains(results, CHOSEN, "With the plan"),
        f"A saved result has this scenario, ready to run, in its folder {BUILT}.",
    ]
    if unserved := one(results.measures, scenario=CHOSEN, measure="unserved_vehicles")["mean"]:
        sentences.insert(2, f"Even so, {figure(unserved)} vehicles {span} leave unserved.")
    key_figures = [
        (number(added), "chargers added"),
        (_money(chosen["cost"]), "spent"),
        (f"{figure(-lost['difference'])} min", "saved per driver"),
        (figure(chosen["saving"]), f"saved {span}"),
    ]
    headline = f"With {counted(added, 'more charger')}, a driver saves {figure(-lost['difference'])} min."
    if overrun:
        headline = "The city as it is cannot serve its drivers, so the plan's saving is overstated."
    return Answer(headline, overrun + sentences, key_figures, notes)


def _overrun(results: Findings) -> list[str]:
    assert results.scenario
    wait_min = one(results.measures, scenario=NOW, measure="wait_min")["mean"]
    if not (wait_min > UNLIKELY_WAIT_MIN and np.isinf(results.scenario.fleet.patience_min).any()):
        return []
    return [
        f"Today's drivers wait {figure(wait_min)} min on average, as they stay in a queue however long it "
        "takes. Check the number of drivers and stations, or let them move on with the fleet's patience_min."
    ]


def _span(results: Findings) -> str:
    return "a day" if results.summary["options"]["hour"] is None else "in that hour"


def _money(amount: float) -> str:
    return f"{amount:,.10g}"


def _against(row: pd.Series, span: str) -> str:
    lead, (less, low, high) = _PLAIN[row["plan"]], row[["shortfall", "shortfall_low", "shortfall_high"]]
    if not row["chargers_added"]:
        return f"{lead} are not to be had with these candidates and this budget."
    if not less:
        return f"{lead} come to the same."
    if low <= 0 <= high:
        return f"{lead} would save about as much: {figure(row['saving'])} {span}."
    if row["saving"] < 0 < less:
        return f"{lead} would lose time, worth {figure(-row['saving'])} {span}."
    gap = with_interval(abs(less), *sorted((abs(low), abs(high))))
    return (
        f"{lead} would save {figure(row['saving'])} {span}, which is {gap} {'less' if less > 0 else 'more'}."
    )


def digest(results: Findings) -> list[Table]:
    plan = results.plan.sort_values("cost", ascending=False, kind="stable").head(_MOST_LISTED)
    places = [
        name or f"node {node}" for name, node in zip(plan["name"].fillna(""), plan["node"], strict=True)
    ]
    columns = {
        "station": plan["station"],
        "place": [shortened(place, 24) for place in places],
        "site": np.where(plan["new_site"], "new", "existing"),
        "kW": [f"{kw:g}" for kw in plan["charger_kw"]],
        "chargers\nadded": map(number, plan["chargers_added"]),
        "cost": map(_money, plan["cost"]),
        "vehicles": map(number, plan["vehicles"]),
        "mean wait\nmin": [number(wait_min, 1) for wait_min in plan["wait_min"]],
    }
    more = f"The {len(plan)} dearest of {len(results.plan):,}; plan.csv has all" * (
        len(plan) < len(results.plan)
    )
    return [Table.of(columns, more, texts=3)] if len(plan) else []


@styled
def sections(results: Findings) -> list[Section]:
    assert results.scenario
    cities = {NOW: results.scenario, CHOSEN: results.variants[BUILT]}
    tried = {"trials": "The plans that were simulated, on the search's days"}
    if results.plan.empty:
        return [pictures({"benefit": (_BENEFIT, _benefit(results))}), tables(results, **tried)]
    drawn = {
        "before_and_after": ("Before and after", _before_and_after(results, cities)),
        "benefit": (_BENEFIT, _benefit(results)),
        "changes": ("Who gains, and where traffic moves", changes_on_map(results, cities)),
    }
    titles = {
        "benefits": f"The value of the time saved, {_span(results)}",
        **tried,
        "by_value_of_time": "Who gains, by value of time",
    }
    plan = Section("The plan", [stored_table("What to build", "plan", results.plan), side_by_side(results)])
    return [plan, pictures(drawn), tables(results, **titles)]


def _before_and_after(results: Findings, cities: dict[str, Scenario]) -> Figure:
    city_map, plan = Backdrop(cities[CHOSEN]), results.plan
    drawn, panels = city_map.panels("(a) Now", "(b) As built")
    shown = results.by_station[results.by_station["scenario"].isin(list(cities))]
    area = (260 if len(shown) < 100 else 110) / (shown["vehicles"].max() or 1)
    scale = Normalize(0, np.fmax(shown["wait_min"][shown["vehicles"] >= 1].quantile(0.98), 1.0))
    for axes, (name, city) in zip(panels, cities.items(), strict=True):
        rows = where(shown, scenario=name).assign(node=city.nodes.ids[city.stations.node])
        rows = rows.sort_values("vehicles", ascending=False)
        look: dict[str, Any] = {"cmap": _WAITS, "norm": scale, "edgecolor": INK, "linewidth": 0.4}
        x, y = city_map.at(rows["node"])
        dots = axes.scatter(x, y, 4 + area * rows["vehicles"], rows["wait_min"].fillna(0), **look)
    look = {"facecolor": "none", "edgecolor": BLUE, "linewidth": 1.1, "zorder": 4}
    for is_new, marker, label in ((True, "s", "New site"), (False, "o", "More chargers")):
        if len(these := where(plan, new_site=is_new)):
            x, y = city_map.at(these["node"])
            size = (np.sqrt(4 + area * these["vehicles"]) + 3) ** 2
            axes.scatter(x, y, size, marker=marker, label=label, **look)
    labels = [f"+{row.chargers_added} × {row.charger_kw:g} kW" for row in plan.itertuples()]
    if len(plan) <= 8:
        city_map.name(axes, plan["node"].to_numpy(), np.array(labels, object), 13)
    label = "Mean wait (min). A station's area shows its vehicles."
    drawn.colorbar(
        dots, ax=panels, label=label, location="bottom", shrink=0.6, pad=0.02, aspect=35, extend="max"
    )
    shared_legend(drawn, 2)
    return drawn


def _benefit(results: Findings) -> Figure:
    drawn, axes = new_figure(1, 1, height_in=3.4)
    rows = results.benefits
    found = rows[rows["plan"].isin([SMALLER, CHOSEN])].sort_values("cost")
    axes.plot([0, *found["cost"]], [0, *found["saving"]], color=BLUE, linewidth=1)
    look: dict[str, Any] = {"value": "saving", "linestyle": "none"}
    error_bars(axes, found["cost"], found, color=BLUE, marker="o", label="Plans of the search", **look)
    for (name, label), colour, marker in zip(_PLAIN.items(), (VERMILION, PURPLE), "s^", strict=True):
        row = where(rows, plan=name)
        error_bars(axes, row["cost"], row, color=colour, marker=marker, fillstyle="none", label=label, **look)
    axes.axvline(
        results.summary["options"]["budget"], color=INK, linewidth=0.8, linestyle=":", label="Budget"
    )
    axes.set(xlabel="Cost of building", ylabel=f"Value of the time saved, {_span(results)}", xlim=(0, None))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: _money(value)))
    axes.locator_params("x", nbins=6)
    shared_legend(drawn)
    return drawn
