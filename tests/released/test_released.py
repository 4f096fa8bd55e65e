"""What each release promised still holds. Later releases may add to it, and nothing else.

For each release, VERSION.json lists its names, arguments, flags, files and columns, and VERSION.zip holds a
small stored result of every kind with its inputs, less the pictures. Both were written by that release, and
are never written again.
"""

import inspect
import json
import re
import warnings
import zipfile
from functools import reduce
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

import cosim
from cosim.cli import app, main

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_bytes()) for path in sorted(HERE.glob("*.json"))}


def each(part):
    pinned = [(version, *item) for version, release in RELEASES.items() for item in release[part].items()]
    return pytest.mark.parametrize(("version", "name", "pin"), pinned, ids=[f"{v} {n}" for v, n, _ in pinned])


@pytest.fixture
def stored(version, tmp_path, monkeypatch):
    """Work in a copy of what a release stored. Its small town draws warnings, which are no concern here."""
    with zipfile.ZipFile(HERE / f"{version}.zip") as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    for slow in ("figure.Figure.savefig", "layout_engine.ConstrainedLayoutEngine.execute"):
        monkeypatch.setattr(f"matplotlib.{slow}", lambda *_, **__: None)  # Pictures have tests of their own.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cosim.CosimWarning)
        yield


@pytest.mark.parametrize("version", RELEASES)
def test_names(version):
    assert set(RELEASES[version]["names"]) <= set(cosim.__all__)


@each("functions")
def test_arguments(version, name, pin):
    now = inspect.signature(reduce(getattr, name.split("."), cosim)).parameters
    for place, old in enumerate(pin):
        new = now[old["name"]]
        assert new.kind.name == old["kind"]
        assert old["kind"] == "KEYWORD_ONLY" or list(now)[place] == old["name"]
        if old.get("default", "").startswith("Behaviour("):  # It may gain fields.
            assert repr(new.default).startswith(old["default"].removesuffix(")"))
        elif "default" in old:
            assert repr(new.default) == old["default"]
    added = now.keys() - {old["name"] for old in pin}
    assert all(now[new].default is not inspect.Parameter.empty for new in added)


@each("attributes")
def test_attributes(version, name, pin, stored):
    scenario, results = cosim.load("town"), cosim.load_results("solve")
    owners = {
        "scenario": scenario,
        "disruption": scenario.disruptions[0],
        "results": results,
        "certificate": cosim.certify(results)[8],
        "problem": cosim.check("nowhere")[0],
    }
    owner, *path = name.split(".")
    assert set(pin) <= set(dir(reduce(getattr, path, owners[owner])))
    assert isinstance(results.scenario, cosim.Scenario)


@each("errors")
def test_errors(version, name, pin):
    error = getattr(cosim, name)
    assert set(pin["bases"]) <= {base.__name__ for base in error.__mro__}
    assert getattr(error, "exit_status", None) == pin["exit_status"]


@each("commands")
def test_flags(version, name, pin):
    command = reduce(lambda group, word: group.commands[word], name.split()[1:], typer.main.get_command(app))
    arguments = [new for new in command.params if new.param_type_name == "argument"]
    options = {flag: new for new in command.params for flag in (*new.opts, *new.secondary_opts)}
    shown = CliRunner().invoke(app, [*name.split()[1:], "--help"]).output
    assert sum(new.required for new in command.params) <= sum(old["required"] for old in pin)
    assert len(arguments) >= sum(not old["flags"] for old in pin)
    for old in pin:
        for new in map(options.__getitem__, old["flags"]):
            assert (new.is_flag, new.multiple) == (old["switch"], old["repeats"])
            assert old["required"] or new.default == old["default"]
            assert all(re.search(rf"{new.opts[0]} \S*\b{choice}\b", shown) for choice in old["choices"])


@each("results")
def test_stored_results_open_whole_and_are_reported(version, name, pin, stored):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = cosim.load_results(name)
    assert (results.kind, results.summary["version"]) == (pin["kind"], version)
    assert {key: list(table) for key, table in results.tables.items()} == pin["columns"]
    assert {key: len(table) for key, table in results.tables.items()} == pin["rows"]
    assert "<li>" in results._repr_html_()
    assert set(pin["figures"]) <= set(results.figures())
    if pin["kind"] in ("solve", "run"):
        assert all(certificate.residual <= 1e-6 for certificate in cosim.certify(results).values())
    with pytest.raises(SystemExit) as ended:
        main(["report", name])
    assert ended.value.code == 0


@each("results")
def test_the_same_calls_give_the_same_files_and_columns(version, name, pin, stored):
    results = getattr(cosim, pin["function"])(*pin["arguments"], **pin["options"])
    results.save("new", pin["options"].get("table_format", "csv"))
    assert results.kind == pin["kind"]
    assert [file for file in pin["files"] if not Path("new", file).exists()] == []
    for table, columns in pin["columns"].items():
        assert list(results.tables[table])[: len(columns)] == columns
    summary = results.summary
    parts = {**summary, "summary": summary, "hours": next(iter(summary["hours"]), {})}
    for part, keys in pin["keys"].items():
        assert set(keys) <= set(parts.get(part, ()))


@each("geojson")
def test_geojson_properties(version, name, pin, stored):
    for results in (cosim.load_results("run"), cosim.run("town", replications=3)):
        assert set(pin) <= set(results.to_geojson(name)["features"][0]["properties"])


@pytest.mark.parametrize("name", ["study-policies", "study-violation"])
@pytest.mark.parametrize("version", RELEASES)
def test_an_unfinished_study_can_be_finished(version, name, stored):
    pin = RELEASES[version]["results"][name]
    study = getattr(cosim, pin["function"])
    resumed = study(*pin["arguments"], **pin["options"], out=f"unfinished-{name}")
    fresh = study(*pin["arguments"], **pin["options"])
    assert all(resumed.tables[table].round(9).equals(fresh.tables[table].round(9)) for table in fresh.tables)
