"""Results on disk: plain tables, a summary and a copy of the scenario. Nothing is pickled."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal, get_args

import pandas as pd

from cosim.common import __version__
from cosim.common.findings import Findings, plain
from cosim.results.export import write_geojson
from cosim.results.folder import SUMMARY, changed_files, check_out, complete_result, listed_files, replacing
from cosim.results.summary import FORMAT, SCENARIO_COPY
from scenarios.errors import CosimWarning, InputError, name_some
from scenarios.files.exact_csv import read_csv, write_csv
from scenarios.load import expanded, load
from scenarios.model import read_only
from scenarios.write import write_scenario

TableFormat = Literal["csv", "parquet"]

_WITHOUT_REPORT = ("solve", "assign")
_BESIDE_TABLES = (SCENARIO_COPY, "report", "demand", "figures", "roads", "stations")


def check_destination(
    out: str | os.PathLike[str] | None, table_format: str, inputs: Iterable[object], tables: Iterable[str]
) -> None:
    """Refuse now what would fail when the work is done, and these tables are saved."""
    check_table_format(table_format)
    check_out(out, *inputs, names=[*tables, *_BESIDE_TABLES])


def check_table_format(table_format: str) -> None:
    """Refuse a format that cannot be written here."""
    if table_format not in get_args(TableFormat):
        raise InputError(f"table_format must be csv or parquet, not {table_format!r}.")
    if table_format == "parquet" and find_spec("pyarrow") is None:
        raise InputError("Parquet needs pyarrow, which is not installed. Run: pip install pyarrow")


def save_results(results: Findings, folder: Path, table_format: TableFormat = "csv") -> Path:
    """Write a result whole or not at all."""
    check_table_format(table_format)
    sources = results.summary.get("inputs", {}).get("source", ())
    check_out(folder, *(source for source in sources if Path(source).is_absolute()))
    summary = {
        "format": FORMAT,
        "version": __version__,
        "kind": results.kind,
        "options": {},
        "hours": [],
        **plain(results.summary),
        "table_format": table_format,
        "tables": {name: _column_types(table) for name, table in results.tables.items()},
    }
    with replacing(folder, summary) as new:
        for name, table in results.tables.items():
            if table_format == "csv":
                write_csv(table, new / f"{name}.csv")
            else:
                table.to_parquet(new / f"{name}.parquet", index=False)
        if results.scenario is not None:
            write_scenario(results.scenario, new / SCENARIO_COPY)
        for name, variant in results.variants.items():
            write_scenario(variant, new / name)
        write_geojson(results, new)
        if results.kind not in _WITHOUT_REPORT:
            _write_report(results, new)
    return folder


def _write_report(results: Findings, folder: Path) -> None:
    """A page that cannot be drawn must not cost the tables of a long run."""
    try:
        from cosim.report import write_report

        write_report(results, folder)
    except (OSError, Warning):
        raise
    except Exception as error:
        _warn(f"The tables are saved without a report, which failed with {error!r}. Please report this.")


def result_folder(given: str | os.PathLike[str]) -> Path:
    """The folder that a user means by a result or by its summary."""
    path = expanded(given)
    return path.parent if path.name == SUMMARY else path


def read_results(folder: str | os.PathLike[str]) -> Findings:
    given = result_folder(folder)
    path = complete_result(given)
    if path != given:
        _warn(f"A save to {given} was cut short. This is the result from before it, kept in {path}.")
    summary = _read_summary(path)
    files = listed_files(path)
    if changed := changed_files(path, files):
        _warn(f"In {path}, these files have changed since they were written: {name_some(changed)}.")
    tables = {
        name: _read_table(path / f"{name}.{summary['table_format']}", types)
        for name, types in summary["tables"].items()
    }
    folders = [name.removesuffix("/scenario.toml") for name in files if name.endswith("/scenario.toml")]
    variants = {name: read_only(load(path / name)) for name in folders}
    scenario = variants.pop(SCENARIO_COPY, None)
    storage = ("table_format", "tables", "files")
    told = {key: value for key, value in summary.items() if key not in storage}
    return Findings(summary["kind"], scenario, told, tables, variants=variants)


def _warn(message: str) -> None:
    warnings.warn(message, CosimWarning, stacklevel=3)


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    if not path.is_file():
        raise InputError(f"{folder} holds no complete result: there is no {SUMMARY}.")
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read: {error}.") from error
    if isinstance(summary, dict) and isinstance(summary.get("format"), int) and summary["format"] > FORMAT:
        raise InputError(
            f"{folder} holds a result in format {summary['format']}, from cosim {summary.get('version')}. "
            f"This is cosim {__version__}, which reads formats up to {FORMAT}. Upgrade it to read the result."
        )
    files = listed_files(folder)
    shapes = {"kind": str, "options": dict, "hours": list, "tables": dict}
    if not (
        files
        and all(isinstance(summary.get(key), shape) for key, shape in shapes.items())
        and summary.get("table_format") in get_args(TableFormat)
        and all(f"{name}.{summary['table_format']}" in files for name in summary["tables"])
    ):
        raise InputError(f"{path} is damaged, or was not written by cosim.")
    check_table_format(summary["table_format"])
    return summary


def _column_types(table: pd.DataFrame) -> dict[str, str]:
    """Each column's pandas type, with "text" for any kind of string."""
    return {
        name: "text" if str(dtype) in ("object", "str", "string") else str(dtype)
        for name, dtype in table.dtypes.items()
    }


def _read_table(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    try:
        if path.suffix == ".parquet":
            table = pd.read_parquet(path)
        else:
            table = read_csv(path, [name for name, kind in types.items() if kind in ("text", "category")])
        if missing := [name for name in types if name not in table]:
            raise ValueError(f"it has no column {name_some(missing)}. Was it saved again by a spreadsheet?")
        return table[list(types)].astype({name: kind for name, kind in types.items() if kind != "text"})
    except FileNotFoundError as error:
        raise InputError(f"The result is not complete: {path} is missing.") from error
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"{path} is no longer the table that cosim wrote: {error}") from error
