"""A pandapower net as our two tables, with notes of all that they cannot hold."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import limits
from scenarios.errors import name_some
from scenarios.files.problems import quoted, unreadable
from scenarios.importers.grids.stored_net import Elements, StoredNet

_USUAL_MIN_PU = 0.9
_POWERS = {"load": 1, "storage": 1, "shunt": 1, "sgen": -1, "gen": -1}  # Signs, as loads.
_BRANCHES = {"line": ("from_bus", "to_bus", "l"), "trafo": ("hv_bus", "lv_bus", "t")}
_READ = ("bus", "ext_grid", "switch", *_POWERS, *_BRANCHES)
_NO_ELEMENTS = ("res_", "_", "measurement", "group", "poly_cost", "pwl_cost", "bus_geodata", "line_geodata")
_AS_FIXED_POWER = {
    "gen": "Generators feed their set power, and hold no voltage",
    "shunt": "Shunts take their power at 1 pu, whatever the voltage",
}


def read_pandapower(path: Path, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Buses keep pandapower's indices as their ids, and a line's id is made of its ends."""
    net = StoredNet(path)
    with np.errstate(all="ignore"):  # What is not finite is refused when the tables are checked.
        buses = _buses(net, notes)
        branches = [_lines(net, buses), _transformers(net, buses, notes), _couplers(net, buses)]
    lines = pd.concat([each for each in branches if len(each)] or branches[:1])
    buses, lines = _energized(buses, lines, path, notes)
    ends = lines["from"] + "-" + lines["to"]
    copy = ends.groupby(ends).cumcount() + 1
    lines.insert(0, "line", ends.where(copy == 1, ends + "/" + copy.astype(str)))
    others = {kind: net.elements(kind) for kind in net.kinds if not kind.startswith(_NO_ELEMENTS)}
    counts = {
        kind: each.flags("in_service", True).sum() for kind, each in others.items() if kind not in _READ
    }
    if left_out := [f"{count:,} of {quoted(kind)}" for kind, count in counts.items() if count]:
        notes.append(f"Left out of the grid, because cosim has no model of them: {', '.join(left_out)}.")
    if idle := sum(int((~each.flags("in_service", True)).sum()) for each in others.values()):
        notes.append(
            f"Left out of the grid, because they are out of service: {idle:,} element{'s' * (idle > 1)}."
        )
    notes.append(
        "Buses keep pandapower's indices. A line's limit is its greatest current at the nominal voltage. "
        "Upper limits of voltage, coordinates and stored results are left out."
    )
    return {"buses": buses.reset_index(), "lines": lines}


def _in_service(net: StoredNet, kind: str, buses: pd.DataFrame, *ends: str) -> Elements:
    every, known = net.elements(kind), set(net.elements("bus").ids)
    keep = every.flags("in_service", True)
    for end in ends:
        for index, bus in zip(every.index, every.texts(end), strict=True):
            if bus not in known:
                raise unreadable(
                    net.file, f"{end} of {kind} {quoted(index)} is {quoted(bus)}, which is no bus"
                )
        keep &= pd.Index(every.texts(end), dtype=object).isin(buses.index)
    return every.take(keep)


def _buses(net: StoredNet, notes: list[str]) -> pd.DataFrame:
    every = net.elements("bus")
    limits.refuse_above(limits.BUSES, len(every), "buses", net.file)
    if len(set(every.ids)) < len(every):
        raise unreadable(net.file, "two buses have the same index")
    live = every.take(every.flags("in_service", True))
    min_pu = live.numbers("min_vm_pu", 0.0)
    if not min_pu.any():
        min_pu[:] = _USUAL_MIN_PU
        notes.append(f"The grid states no lowest voltage, so every bus gets a min_pu of {_USUAL_MIN_PU}.")
    columns = {"name": live.texts("name"), "kv": live.numbers("vn_kv"), "min_pu": min_pu}
    buses = pd.DataFrame(columns, pd.Index(live.ids, dtype=object, name="bus"))
    buses[["load_kw", "load_kvar", "source_pu"]] = 0.0
    for kind, sign in _POWERS.items():
        some = _in_service(net, kind, buses, "bus")
        if kind == "gen":
            slack, some = some.take(some.flags("slack", False)), some.take(~some.flags("slack", False))
            buses.loc[slack.texts("bus"), "source_pu"] = slack.numbers("vm_pu")
        scale = 1e3 * sign * some.numbers("scaling", 1.0) * some.numbers("step", 1.0)
        for column, values in (("load_kw", some.numbers("p_mw")), ("load_kvar", some.numbers("q_mvar", 0.0))):
            buses[column] += np.bincount(
                buses.index.get_indexer(some.texts("bus")), scale * values, len(buses)
            )
        if some and kind in _AS_FIXED_POWER:
            notes.append(f"{_AS_FIXED_POWER[kind]}. The grid has {len(some):,}.")
        if any(value for row in some.rows for name, value in row.items() if name.startswith("const_")):
            notes.append("Loads that depend on the voltage take their power at 1 pu.")
    sources = _in_service(net, "ext_grid", buses, "bus")
    buses.loc[sources.texts("bus"), "source_pu"] = sources.numbers("vm_pu")
    return buses


def _branches(net: StoredNet, kind: str, buses: pd.DataFrame) -> tuple[Elements, dict[str, Any]]:
    """The lines or transformers that are closed at one end at least, and the columns that both have."""
    tail, head, letter = _BRANCHES[kind]
    some, switches = _in_service(net, kind, buses, tail, head), net.elements("switch")
    switches = switches.take((switches.texts("et") == letter) & ~switches.flags("closed", True))
    opened = set(zip(switches.texts("element"), switches.texts("bus"), strict=True))
    at_tail, at_head = (
        np.array([pair in opened for pair in zip(some.ids, some.texts(end), strict=True)], bool)
        for end in (tail, head)
    )
    open_at = np.where(at_tail, some.texts(tail), np.where(at_head, some.texts(head), ""))
    keep = ~(at_tail & at_head)
    some = some.take(keep)
    ends = {"from": some.texts(tail), "to": some.texts(head), "open_at": open_at[keep]}
    return some, {"name": some.texts("name"), **ends}


def _limit_kva(some: Elements, nominal_kva: Any) -> Any:
    limit = nominal_kva * some.numbers("df", 1.0) * some.numbers("max_loading_percent", 100.0) / 100
    return np.where(limit > 0, limit, np.inf)


def _lines(net: StoredNet, buses: pd.DataFrame) -> pd.DataFrame:
    some, columns = _branches(net, "line", buses)
    km, parallel = some.numbers("length_km"), some.numbers("parallel", 1.0)
    nominal_kva = 3**0.5 * 1e3 * buses["kv"][columns["to"]].to_numpy() * some.numbers("max_i_ka", 0.0)
    return pd.DataFrame(columns).assign(
        r_ohm=some.numbers("r_ohm_per_km") * km / parallel,
        x_ohm=some.numbers("x_ohm_per_km") * km / parallel,
        g_us=some.numbers("g_us_per_km", 0.0) * km * parallel,
        b_us=2e-3 * np.pi * net.frequency_hz * some.numbers("c_nf_per_km", 0.0) * km * parallel,
        limit_kva=_limit_kva(some, nominal_kva * parallel),
    )


def _transformers(net: StoredNet, buses: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """pandapower's T circuit, at the present tap, as the π circuit that equals it."""
    some, columns = _branches(net, "trafo", buses)
    steps = np.nan_to_num(some.numbers("tap_pos", np.nan) - some.numbers("tap_neutral", np.nan))
    changes_ratio = [
        row.get("tap_changer_type", "Ratio") in ("Ratio", "Symmetrical") and not row.get("tap_phase_shifter")
        for row in some.rows
    ]
    turn = np.exp(1j * np.radians(some.numbers("tap_step_degree", 0.0)))
    tap = np.abs(1 + steps * np.array(changes_ratio) * some.numbers("tap_step_percent", 0.0) / 100 * turn)
    high_kv, low_kv = (
        some.numbers(f"vn_{side}_kv") * np.where(some.texts("tap_side") == side, tap, 1.0)
        for side in ("hv", "lv")
    )
    high_pu, low_pu = (
        high_kv / buses["kv"][columns["from"]].to_numpy(),
        low_kv / buses["kv"][columns["to"]].to_numpy(),
    )
    each_kva = 1e3 * some.numbers("sn_mva")
    rating_kva, resistance = each_kva * some.numbers("parallel", 1.0), some.numbers("vkr_percent") / 100
    series = resistance + 1j * np.sqrt((some.numbers("vk_percent") / 100) ** 2 - resistance**2)
    iron = some.numbers("pfe_kw", 0.0) / each_kva
    shunt = iron - 1j * np.sqrt(np.maximum((some.numbers("i0_percent", 0.0) / 100) ** 2 - iron**2, 0.0))
    to_pi = 1 + series * shunt / 4
    percent, us = 100 * series * to_pi * low_pu**2, 1e3 * shunt / to_pi * rating_kva / low_kv**2
    if some:
        notes.append(
            "Transformers stay at their present taps, without tables by tap or second tap changers. Their "
            "phase shifts are left out, which matters only in a loop through unlike ones."
        )
    return pd.DataFrame(columns).assign(
        rating_kva=rating_kva,
        r_percent=percent.real,
        x_percent=percent.imag,
        g_us=us.real.clip(0),
        b_us=us.imag,
        tap_pu=low_pu / high_pu,
        limit_kva=_limit_kva(some, rating_kva),
    )


def _couplers(net: StoredNet, buses: pd.DataFrame) -> pd.DataFrame:
    """Closed switches between buses, as lines. pandapower gives an impedance an R/X of 2."""
    every = _in_service(net, "switch", buses, "bus")
    joins = (every.texts("et") == "b") & pd.Index(every.texts("element"), dtype=object).isin(buses.index)
    some = every.take(joins & every.flags("closed", True))
    ends = {"name": some.texts("name"), "from": some.texts("bus"), "to": some.texts("element"), "open_at": ""}
    ohm = some.numbers("z_ohm", 0.0) / 5**0.5
    return pd.DataFrame(ends).assign(r_ohm=2 * ohm, x_ohm=ohm)


def _energized(
    buses: pd.DataFrame, lines: pd.DataFrame, path: Path, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    import networkx as nx

    sources = buses.index[buses["source_pu"] > 0]
    if sources.empty:
        raise unreadable(path, "the net has no source: neither an ext_grid nor a slack gen is in service")
    graph = nx.Graph(list(lines.loc[lines["open_at"] == "", ["from", "to"]].itertuples(index=False)))
    graph.add_edges_from((sources[0], other) for other in sources)
    fed = buses.index.isin(nx.node_connected_component(graph, sources[0]))
    if dead := int((~fed).sum()):
        notes.append(
            f"Left out of the grid, because no source feeds them: {dead:,} bus{'es' * (dead > 1)} with "
            f"{buses['load_kw'][~fed].sum():,.0f} kW of load: {name_some(buses.index[~fed].tolist())}."
        )
    buses = buses[fed]
    kept = lines["from"].isin(buses.index) & lines["to"].isin(buses.index)
    return buses, lines[kept].reset_index(drop=True).astype({"from": str, "to": str})
