"""Copies of the format-1 scenario to edit, and a comparison of scenarios."""

import dataclasses
import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np

FORMAT_1 = Path(__file__).parent / "format-1"


def edited(folder, *edits):
    """A copy of the format-1 scenario, with each (file, old, new) replaced once."""
    shutil.copytree(FORMAT_1, folder, dirs_exist_ok=True)
    for name, old, new in edits:
        text = (folder / name).read_text("utf-8")
        assert old in text
        (folder / name).write_text(text.replace(old, new, 1), "utf-8")
    return folder


def with_fleet(folder, keys, *edits):
    """The format-1 city with a drawn fleet. Keys that are not given get a plain value."""
    keys = {"drivers": "{ 20 = 20000 }", "value_of_time": 30, "energy_kwh": 40, **keys}
    city = (FORMAT_1 / "drawn.toml").read_text("utf-8").split("[fleet]")[0]
    lines = "".join(f"{key} = {value}\n" for key, value in keys.items())
    (edited(folder, *edits) / "scenario.toml").write_text(f"{city}[fleet]\n{lines}", "utf-8")
    return folder


def assert_same(left, right):
    np.testing.assert_equal(_plain(left), _plain(right))


def _plain(value):
    if isinstance(value, Mapping):
        return dict(value)
    if not dataclasses.is_dataclass(value):
        return value
    parts = {
        field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value) if field.repr
    }
    if "allowed_sets" in parts:  # How the sets are numbered does not matter.
        parts["allowed_sets"] = parts["allowed_sets"][parts.pop("allowed_set")]
    return parts
