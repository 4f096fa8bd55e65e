"""The ports in each row of a station list: how many, of what power, and with which plugs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from scenarios.files.schema import SEPARATOR
from scenarios.importers.foreign.roles import Role
from scenarios.importers.registers.formats import AFDC_LEVELS, CHARGERS, CONNECTORS, KW, POWER, Slot
from scenarios.importers.registers.plugs import is_for_trucks
from scenarios.importers.registers.rows import Rows
from scenarios.model import Floats


def read_ports(rows: Rows, each_is_a_port: bool) -> pd.DataFrame:
    """Like ports, indexed by their row's position: `chargers`, `charger_kw`, `plugs`, `level`, `usual_kw`.

    Every row has an entry. What it does not tell is NaN.
    """
    choices, form = rows.sheet.choices, rows.form
    slots = () if CHARGERS.name in choices and form.row != "port" else form.slots
    plugs = rows.texts(CONNECTORS)
    whole = pd.DataFrame(
        {
            "chargers": 1.0 if each_is_a_port else rows.counts(form.role(CHARGERS)),
            "charger_kw": rows.power_kw(form.role(POWER), plugs),
            "plugs": pd.Series(plugs, dtype=object),
            "level": "",
            "usual_kw": math.nan,
        }
    )
    if not slots:
        return whole
    ports = pd.concat([_slot(rows, slot) for slot in slots])
    if form.row == "port":
        ports = _one_port_each(ports)
        whole["usual_kw"] = _highest_level_kw(rows, AFDC_LEVELS)
    elif form.row == "site":
        whole["chargers"] = 0.0
    if POWER.name in choices and rows.has(POWER):
        ports["charger_kw"] = math.nan
    for name in ("charger_kw", "usual_kw"):
        ports[name] = np.where(ports[name].isna(), whole[name].to_numpy()[ports.index], ports[name])
    return pd.concat([ports, whole.drop(ports.index)]).sort_index(kind="stable")


def _slot(rows: Rows, slot: Slot) -> pd.DataFrame:
    plugs = np.full(len(rows), slot.plug, object) if slot.plug else rows.sheet.texts(Role("", [slot.plugs]))
    kw = np.full(len(rows), math.nan)
    if slot.power and POWER.name not in rows.sheet.choices:
        kw = rows.power_kw(Role("", [slot.power], list(KW)), plugs)
    if slot.count:
        count = rows.counts(Role("", [slot.count]), flags=True)
    else:
        count = 1.0 * ((kw > 0) | ((plugs != "") & (POWER.name in rows.sheet.choices)))
    ports = {
        "chargers": count,
        "charger_kw": np.where(kw > 0, kw, math.nan),
        "plugs": pd.Series(plugs, dtype=object),
    }
    return pd.DataFrame({**ports, "level": slot.level, "usual_kw": slot.usual_kw})[count > 0]


def _one_port_each(plugs: pd.DataFrame) -> pd.DataFrame:
    """A port with several plugs serves one car at a time. A truck's plug adds no power to it."""
    for_trucks = plugs["plugs"].map(is_for_trucks).astype(bool)
    plugs = plugs.assign(charger_kw=plugs["charger_kw"].mask(for_trucks), plugs=plugs["plugs"] + SEPARATOR)
    merged = plugs.groupby(level=0).agg({"charger_kw": "max", "usual_kw": "max", "plugs": "sum"})
    return merged.assign(chargers=1.0, level="")


def _highest_level_kw(rows: Rows, levels: Sequence[Slot]) -> Floats:
    """For a port with no power of its own, whose plug comes slow and fast: what its site's counts suggest."""
    kw = [np.where(rows.counts(Role("", [each.count])) > 0, each.usual_kw, math.nan) for each in levels]
    return np.fmax.reduce(kw)
