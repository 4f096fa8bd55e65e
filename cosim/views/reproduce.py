"""The view of `reproduce`: the paper's claims, and its Figs. 2 to 8."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from cosim.common.findings import Findings
from cosim.common.rows import where
from cosim.studies.paper.case import HOUR, STATION_6, USERS, is_over
from cosim.views import noise, policies, violation
from cosim.views.kit.blocks import BLUE, INK, ORANGE, SKY, VERMILION, Answer, Section, Table
from cosim.views.kit.marks import shared_legend
from cosim.views.kit.study import pictures, study_answer
from cosim.views.kit.style import PALETTE, log_scale, new_figure, plain, styled
from cosim.views.kit.tables import stored_table
from scenarios.model import HOURS, Floats, Scenario

_KM_PER_DEGREE = 111.2
_LANE_KM = 0.015  # The two directions of a street are drawn this far from its middle.
_UNUSED = "#DDDDDD"
_FLOWS = LinearSegmentedColormap.from_list("flows", [_UNUSED, SKY, BLUE, "#001A33"])
_CHANGES = LinearSegmentedColormap.from_list("changes", [BLUE, _UNUSED, VERMILION])
_DASHES = ("-", "--", "-", "-.", ":", "-")


def answer(results: Findings) -> Answer:
    claims = results.claims
    others = claims[claims["verdict"] != "holds"]
    sentences = [
        f"Of the paper's {len(claims)} claims, {len(claims) - len(others)} hold on our map of Savannah.",
        *(
            f"{row.verdict.capitalize()} ({row.source}): {row.claim} {row.measured}"
            for row in others.itertuples()
        ),
    ]
    return study_answer("Do the paper's results hold?", sentences)


def digest(results: Findings) -> list[Table]:
    return [Table.of({name: results.claims[name] for name in ("verdict", "source", "claim")}, texts=3)]


@styled
def sections(results: Findings) -> list[Section]:
    city = results.scenario
    assert city is not None
    users = {user.id: f"User {user.number} ({user.value_of_time:g} $/h)" for user in USERS}
    loads_and_prices = policies.stations_in_hour(results.policy_stations, HOUR)
    loads_and_prices.axes[1].set_ylabel("Price ($/kWh)")
    network = _network(city, results.policy_roads, where(results.policy_stations, hour=HOUR))
    sixth = policies.station_over_day(results.policy_stations, STATION_6)
    fleets = violation.violation(results.violation_measures, "station")
    drawn = {
        "fig2_arrivals": ("Fig. 2: drivers over the day", _arrivals(city)),
        "fig3_station_6": ("Fig. 3: station 6 over the day", sixth),
        "fig4_stations": ("Fig. 4: loads and prices at 20:00", loads_and_prices),
        "fig5_network": ("Fig. 5: the network at 20:00", network),
        "fig6_convergence": ("Fig. 6: convergence of Algorithm 1", _convergence(results.station_history)),
        "fig7_users": ("Fig. 7: drivers under imperfect information", noise.rounds(results, users)),
        "fig8_violation": ("Fig. 8: violations as the fleet grows", fleets),
    }
    return [
        Section("Claims", [stored_table("The paper's claims", "claims", results.claims)]),
        pictures(drawn),
    ]


def _arrivals(city: Scenario) -> Figure:
    figure, axes = new_figure(height_in=2.4)
    axes.bar(range(HOURS), np.bincount(city.fleet.hour, city.fleet.count, HOURS), color=BLUE)
    axes.set(xlabel="Hour of the day", ylabel="Vehicles that set out", xticks=range(0, HOURS, 2))
    axes.grid(False, axis="x")
    return figure


def _network(city: Scenario, roads: pd.DataFrame, stations: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 3, height_in=3.9)
    east = (city.nodes.x - city.nodes.x.min()) * np.cos(np.radians(city.nodes.y.mean()))
    km = _KM_PER_DEGREE * np.column_stack((east, city.nodes.y - city.nodes.y.min()))
    shown = ("no-limits", "variable", "variable")
    free, limited, _ = (where(roads, policy=policy)["ev_flow_veh_h"].to_numpy() for policy in shown)
    most, change = max(free.max(), limited.max()), abs(limited - free).max()
    layers = (
        ("(a) Without limits", free, Normalize(0, most), _FLOWS),
        ("(b) With limits", limited, Normalize(0, most), _FLOWS),
        ("(c) Change due to limits", limited - free, Normalize(-change, change), _CHANGES),
    )
    for axes, policy, (title, flow, scale, colours) in zip(panels, shown, layers, strict=True):
        lines = LineCollection(list(_lanes(km, city)), array=flow, norm=scale, cmap=colours)
        lines.set_linewidth(0.7 + 2.3 * abs(flow) / scale.vmax)
        axes.add_collection(lines)
        axes.plot(*km.T, "o", color=INK, markersize=1.5)
        _stations(axes, km[city.stations.node], where(stations, policy=policy))
        axes.set(title=title, aspect="equal")
        axes.margins(0.07, 0.08)
        axes.set_axis_off()
    panels[0].plot([0, 0.25], [0, 0], color=INK, linewidth=1.5)
    panels[0].annotate("250 m", (0.125, 0.03), ha="center", fontsize=7)
    bar: dict[str, Any] = {"location": "bottom", "pad": 0.0}
    flows, changes = panels[0].collections[0], panels[2].collections[0]
    figure.colorbar(flows, ax=panels[:2], shrink=0.6, aspect=30, label="Electric vehicles per hour", **bar)
    figure.colorbar(changes, ax=panels[2], shrink=0.9, aspect=22, label="Change per hour", **bar)
    shared_legend(figure)
    return figure


def _lanes(km: Floats, city: Scenario) -> Floats:
    """Each road's two ends, moved to its right."""
    tail, head = km[city.roads.tail], km[city.roads.head]
    along = (head - tail) / np.linalg.norm(head - tail, axis=1, keepdims=True)
    right = _LANE_KM * along[:, ::-1] * (1, -1)
    return np.stack((tail + right, head + right), axis=1)


def _stations(axes: Axes, km: Floats, rows: pd.DataFrame) -> None:
    for at, row in zip(km, rows.itertuples(), strict=True):
        over = is_over(row.expected_kwh, row.limit_kwh)
        marker, label = ("D", "Station over its limit") if over else ("o", "Station within its limit")
        face = ORANGE if over else "white"
        axes.plot(*at, marker, color=face, markeredgecolor=INK, markersize=11.5, label=label)
        axes.annotate(plain(row.station), at, ha="center", va="center_baseline", fontsize=6.5)


def _convergence(history: pd.DataFrame) -> Figure:
    figure, (price, surcharge) = new_figure(1, 2, sharex=True)
    for index, (station, rows) in enumerate(history.groupby("station", sort=False)):
        style = {"color": PALETTE[index], "linestyle": _DASHES[index], "label": plain(station)}
        price.plot(rows["round"], rows["price_per_kwh"], **style)
        surcharge.plot(rows["round"], rows["surcharge_per_kwh"], **style)
    price.set(title="(a) Variable price", xlabel="Round", ylabel="Price ($/kWh)")
    surcharge.set(title="(b) Surcharge", xlabel="Round", ylabel="Surcharge ($/kWh)")
    log_scale(price.xaxis)
    shared_legend(figure, 6)
    return figure
