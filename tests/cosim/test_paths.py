"""Paths as users give them, and as others get to see them."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

import cosim
from cosim.report.inputs import without_folders
from cosim.results.claim import claimed
from cosim.results.rebuild import rebuild
from scenarios.load import expanded
from tests.cosim.day.town import write_town


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A home folder with a town in it. The working folder is another, and has to stay empty."""
    home = write_town(tmp_path / "ann's home" / "town").parent
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("HOME", str(home))
    yield home
    assert not list(Path().iterdir())


def test_a_tilde_is_the_home_folder(home):
    first = cosim.solve("~/town", hour=21, out="~/first")
    assert first.save(Path("~/copy")) == home / "copy"
    assert cosim.load_results("~/copy/summary.json").station_load.equals(first.station_load)
    inputs = cosim.solve("~/town/scenario.toml", hour=21, start="~/first").summary["inputs"]
    assert (inputs["source"], inputs["start"]) == ([str(home / "town/scenario.toml")], str(home / "first"))
    assert cosim.explain("~/first", "ann").summary["inputs"]["source"] == [str(home / "first")]
    with pytest.raises(cosim.InputError, match="would replace the input"):
        cosim.solve("~/first/scenario", out="~/first")


def test_a_study_keeps_its_parts_in_the_home_folder(home):
    def interrupt(stage, done, steps):
        if list(home.glob("study/.cosim-parts/*.npz")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.study_policies("~/town", hour=21, replications=2, out="~/study", progress=interrupt)


@pytest.mark.parametrize("name", ["./~/results", "~$roads of ann.xlsx", "~\0", "old/~"])
def test_any_other_tilde_is_part_of_a_name(home, name):
    assert expanded(expanded(name)).absolute() == Path.cwd() / name


def test_of_many_at_once_each_gets_a_new_folder(tmp_path):
    with ExitStack() as stack, ThreadPoolExecutor(8) as threads:
        claims = [claimed(tmp_path / "results" / "town", new=True) for _ in range(24)]
        assert len(set(threads.map(stack.enter_context, claims))) == 24


@pytest.mark.parametrize("new", [False, True])
def test_a_folder_that_cannot_be_made_is_refused(tmp_path, new):
    (tmp_path / "results").symlink_to(tmp_path / "gone")
    with pytest.raises(cosim.InputError, match="not a folder"), claimed(tmp_path / "results/town", new=new):
        pass


def test_a_report_names_its_inputs_without_their_folders(home):
    cosim.solve(home / "town", hour=21, out=home / "first")
    cosim.run(home / "town", hour=21, replications=1, start=home / "first", out=home / "day")
    written = (home / "day/report.html").read_text()
    for page in (written, rebuild(home / "day").read_text()):
        assert os.fspath(home.parent) not in page
        assert "cosim run ./town --hour 21" in page
        assert "<dd>./first</dd>" in page
    assert json.loads((home / "day/summary.json").read_text())["inputs"]["source"] == [str(home / "town")]


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("/home/ann/town/scenario.toml", "./town/scenario.toml"),
        ("/home/ann/savannah", "./savannah"),
        ("C:/Users/ann/net.tntp", "./net.tntp"),
        ("savannah", "savannah"),
    ],
)
def test_a_path_is_cut_wherever_a_summary_holds_it(path, name):
    def summary(given):
        return {
            "command": f"cosim assign {given} --nodes {given} --watch /a/driver",
            "inputs": {"source": [given], "scenario": "/a/name"},
            "options": {"nodes": given, "watch": ["/a/driver"]},
            "notes": [f"{given} has no lengths."],
        }

    assert without_folders(summary(path)) == summary(name)
