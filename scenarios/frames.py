"""DataFrames in the place of a scenario's files, in both directions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.files.problems import Problems, unreadable
from scenarios.files.settings import TABLE_KEYS, Section, put_key
from scenarios.files.tables import Frame
from scenarios.model import Scenario
from scenarios.write import disruption_entries, scenario_settings, scenario_tables


def to_frames(scenario: Scenario) -> dict[str, pd.DataFrame]:
    """Tables that share nothing with the scenario, and in which any cell can be set."""
    frames = {}
    for name, table in scenario_tables(scenario).items():
        labels = [column for column in table if table[column].dtype in ("category", object)]
        frames[name] = table.copy().assign(
            **{column: table[column].astype(object).fillna("").infer_objects() for column in labels}
        )
    if entries := disruption_entries(scenario):
        frames["disruptions"] = pd.DataFrame(entries)
    return frames | {"settings": pd.DataFrame(scenario_settings(scenario).items(), columns=["key", "value"])}


def from_frames(tables: Mapping[str, Any], disruptions: Any, settings: Any, problems: Problems) -> Section:
    """What scenario.toml would say, with a `Frame` where it would name a file."""
    top: dict[str, Any] = {"name": "scenario"}
    if isinstance(settings, pd.DataFrame) and list(settings) == ["key", "value"]:
        settings = dict(settings.itertuples(index=False))
    if not isinstance(settings, Mapping | None):
        raise unreadable("settings", "this must be a dict, or a DataFrame with the columns key and value")
    for key, value in (settings or {}).items():
        put_key(top, str(key), _as_toml(str(key), value))
    for name, table in tables.items():
        if name == "fleet" and isinstance(table, Mapping):
            for key, value in table.items():
                put_key(top, f"fleet.{key}", _as_toml(str(key), value))
        elif table is not None:
            put_key(top, TABLE_KEYS[name], Frame(name, table))
    if isinstance(disruptions, pd.DataFrame):
        disruptions = [row.dropna().to_dict() for _, row in disruptions.astype(object).iterrows()]
    if disruptions is not None:
        top["disruptions"] = _as_toml("disruptions", disruptions)
    return Section(top, "", Path("settings"), problems)


def _as_toml(name: str, value: Any) -> Any:
    """A value in the types that TOML has."""
    if isinstance(value, pd.DataFrame):
        return Frame(name, value)
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _as_toml(str(key), item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_toml(name, item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
