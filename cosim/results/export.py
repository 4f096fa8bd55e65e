"""Results for other tools: GeoJSON for a GIS, and a networkx graph."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from scenarios import shapes
from scenarios.errors import InputError, name_some
from scenarios.model import Floats, Labels, Scenario

if TYPE_CHECKING:
    from networkx import MultiDiGraph

Layer = Literal["roads", "stations"]
_DEGREE_DIGITS = 7  # About a centimetre.
# Intervals and cross-checks would treble the size of a map. They stay in the tables.
_FINE_PRINT = re.compile(r"(?!overload).*_(low|high)|exact_(?!overload).*")


def to_geojson(results: Findings, layer: Layer, hour: int | None = None) -> dict[str, Any]:
    """The roads or the stations with their results, as a GeoJSON feature collection.

    Each feature holds the figures of `hour`, or else those of its own busiest hour.
    """
    scenario = _scenario_of(results)
    nodes = scenario.nodes
    if not nodes.geographic:
        raise InputError("GeoJSON needs longitude and latitude. Give the nodes lon and lat columns.")
    if layer == "roads":
        table, places = _roads(results, hour), list(map(_line, shapes.courses(nodes, scenario.roads).lines))
    elif layer == "stations":
        at = np.column_stack((nodes.x, nodes.y))[scenario.stations.node]
        table, places = _stations(results, hour), [_geometry("Point", point) for point in at]
    else:
        raise InputError(f"layer must be 'roads' or 'stations', not {layer!r}.")
    return _collection(places, table)


def _collection(places: list[dict[str, Any] | None], table: pd.DataFrame) -> dict[str, Any]:
    features = [
        {"type": "Feature", "geometry": place, "properties": row}
        for place, row in zip(places, _records(table), strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def write_geojson(results: Findings, folder: Path) -> None:
    """Write the roads and stations of a solved day, or the sites of a plan, if their place is known."""
    if results.scenario is None or not (nodes := results.scenario.nodes).geographic:
        return
    layers: dict[str, Any] = {}
    if _are_solved(results):
        layers = {layer: to_geojson(results, layer) for layer in get_args(Layer)}
    elif results.kind == "site":
        at = np.column_stack((nodes.x, nodes.y))[pd.Index(nodes.ids).get_indexer(results.plan["node"])]
        layers = {"plan": _collection([_geometry("Point", point) for point in at], results.plan)}
    for name, layer in layers.items():
        text = json.dumps(layer, ensure_ascii=False, allow_nan=False)
        (folder / f"{name}.geojson").write_text(text + "\n", encoding="utf-8")


def to_networkx(results: Findings, hour: int | None = None) -> MultiDiGraph:
    """One hour's equilibrium as a graph. An edge's key is its road's id; a node lists its `stations`.

    `hour` may be left out if only one was solved.
    """
    import networkx as nx

    scenario = _scenario_of(results)
    if hour is None:
        hours = _hours(results)
        if len(hours) != 1:
            raise InputError(f"Choose the hour of the graph. Solved are: {name_some(hours, most=24)}.")
        hour = hours[0]
    nodes, shaped = scenario.nodes, scenario.roads.geometry
    graph = nx.MultiDiGraph(name=scenario.name, hour=hour)
    if nodes.geographic:
        graph.graph["crs"] = "EPSG:4326"
    table = pd.DataFrame({"x": nodes.x, "y": nodes.y, "through": nodes.through})
    for node, row in zip(nodes.ids, _records(table), strict=True):
        graph.add_node(node, **_given(row), stations={})
    for row in _records(_stations(results, hour)):
        graph.nodes[row.pop("node")]["stations"][row["station"]] = _given(row)
    for row in _records(_roads(results, hour).assign(geometry=[text or None for text in shaped])):
        graph.add_edge(row.pop("from"), row.pop("to"), row["road"], **_given(row))
    return graph


def _geometry(kind: str, points: Floats) -> dict[str, Any] | None:
    known = np.isfinite(points).all()
    return {"type": kind, "coordinates": points.round(_DEGREE_DIGITS).tolist()} if known else None


def _line(points: Floats) -> dict[str, Any] | None:
    """A line across 180° is cut there, as RFC 7946 asks, or else a GIS draws it around the world."""
    if not np.ptp(points[:, 0]) > 180:
        return _geometry("LineString", points)
    parts = [[points[0].round(_DEGREE_DIGITS).tolist()]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points.round(_DEGREE_DIGITS).tolist()):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            share = (edge - lon) / (next_lon + 2 * edge - lon or 1)
            crossing = round(lat + share * (next_lat - lat), _DEGREE_DIGITS)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    return {"type": "MultiLineString", "coordinates": parts}


def _are_solved(results: Findings) -> bool:
    return results.scenario is not None and results.kind in ("solve", "run")


def _scenario_of(results: Findings) -> Scenario:
    if results.scenario is None or not _are_solved(results):
        raise InputError(f"Only the results of solve and run can be exported, not those of {results.kind}.")
    return results.scenario


def _hours(results: Findings) -> list[int]:
    return sorted(results.road_flow["hour"].unique().tolist())


def _roads(results: Findings, hour: int | None) -> pd.DataFrame:
    scenario = _scenario_of(results)
    roads, nodes = scenario.roads, scenario.nodes
    figures = _figures(results, "road", roads.ids, results.road_flow)
    background = scenario.road_values("background_veh_h")[figures["hour"], figures.index]
    figures["ev_flow_veh_h"] = np.maximum(figures["flow_veh_h"] - background, 0.0)
    given = {"road": roads.ids, "from": nodes.ids[roads.tail], "to": nodes.ids[roads.head]}
    for column in ("free_flow_min", "capacity_veh_h", "bpr_scale", "bpr_power"):
        given[column] = getattr(roads, column)
    day = figures.groupby(level=0)["ev_flow_veh_h"].sum().rename("day_ev_vehicles")
    return pd.DataFrame(given).join([_one_hour(results, figures, hour, "ev_flow_veh_h"), day])


def _stations(results: Findings, hour: int | None) -> pd.DataFrame:
    scenario = _scenario_of(results)
    stations = scenario.stations
    figures = _figures(results, "station", stations.ids, results.station_load)
    given = {
        "station": stations.ids,
        "node": scenario.nodes.ids[stations.node],
        "chargers": stations.chargers,
        "charger_kw": stations.charger_kw,
    }
    day = figures.groupby(level=0)["expected_kwh"].sum().rename("day_expected_kwh")
    return pd.DataFrame(given).join([_one_hour(results, figures, hour, "expected_kwh"), day])


def _figures(results: Findings, key: str, ids: Labels, main: pd.DataFrame) -> pd.DataFrame:
    """All that the tables say about an hour of a road or a station, indexed by its position in `ids`."""
    keys = ["hour", key]
    for table in results.tables.values():
        new = [column for column in table if column not in main and not _FINE_PRINT.fullmatch(column)]
        if new and set(keys) <= set(table) and not {"driver", "round", "element"} & set(table):
            main = main.merge(table[keys + new], on=keys, how="left", validate="one_to_one")
    return main.drop(columns=key).set_index(pd.Index(ids).get_indexer(main[key]))


def _one_hour(results: Findings, figures: pd.DataFrame, hour: int | None, busiest_by: str) -> pd.DataFrame:
    if hour is None:
        ranked = figures.sort_values(busiest_by, ascending=False, kind="stable")
        return ranked[~ranked.index.duplicated()]
    if hour not in _hours(results):
        raise InputError(f"Hour {hour} was not solved. Solved are: {name_some(_hours(results), most=24)}.")
    return figures[figures["hour"] == hour]


def _records(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Rows of plain Python values, with None for what is blank or infinite."""
    plain = table.astype(object).where(table.notna() & ~table.isin([np.inf, -np.inf]), None)
    return (dict(zip(table.columns, row, strict=True)) for row in plain.to_numpy().tolist())


def _given(row: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if value is not None}
