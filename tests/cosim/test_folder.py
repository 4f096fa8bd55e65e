import errno
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import cosim
from cosim.results.folder import PREVIOUS, check_out
from tests.cosim.day.town import write_town

CHANGES = ("mkdir", "link", "rename", "replace", "unlink", "rmdir", "fsync")


def result(number, *tables):
    return cosim.Results(
        "solve", None, {"number": number}, {name: pd.DataFrame({"x": [number]}) for name in tables}
    )


OLD, NEW = result(1, "both", "old"), result(2, "both", "new")


def loaded(folder):
    """Which result a folder holds. It must be that one throughout."""
    results = cosim.load_results(folder)
    number = results.summary["number"]
    assert {table["x"].item() for table in results.tables.values()} == {number}
    return number


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def save_watched(results, folder, before_change):
    """Save, and call a function before each change on the disk."""
    busy = []

    def watched(change):
        def call(*arguments, **keywords):
            if not busy:
                busy.append(True)
                try:
                    before_change(change.__name__)
                finally:
                    busy.clear()
            return change(*arguments, **keywords)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in CHANGES:
            patch.setattr(os, name, watched(getattr(os, name)))
        results.save(folder)


def states_during_save(results, folder):
    """A copy of the folder as a kill would leave it, before each change."""
    states = []

    def copy(_):
        if folder.exists():
            states.append(shutil.copytree(folder, folder.with_name(f"state-{len(states)}")))

    save_watched(results, folder, copy)
    return states


def test_a_kill_at_any_moment_leaves_a_whole_result_and_room_for_the_next(tmp_path):
    out = result(0, "both").save(tmp_path / "out")
    OLD.save(out)
    (out / "notes.txt").write_text("mine")
    found = []
    for state in states_during_save(NEW, out):
        if (state / "summary.json").exists():
            found.append(loaded(state))
        else:
            with pytest.warns(cosim.CosimWarning, match="cut short"):
                found.append(loaded(state))
        result(3, "last").save(state)
        assert names(state) == [PREVIOUS, "last.csv", "notes.txt", "summary.json"]
    assert found == sorted(found)
    assert set(found) == {1, 2}


def test_a_kill_during_a_first_save_leaves_nothing_that_looks_complete(tmp_path):
    states = [
        state for state in states_during_save(NEW, tmp_path / "out") if not (state / "summary.json").exists()
    ]
    assert len(states) > 3
    for state in states:
        with pytest.raises(cosim.InputError, match="no complete result"):
            cosim.load_results(state)
        assert loaded(OLD.save(state)) == 1


@pytest.mark.parametrize("failing", ["mkdir", "fsync"])
def test_a_full_disk_leaves_everything_as_it_was(failing, tmp_path):
    def fill(change):
        if change == failing:
            raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(OLD.save(tmp_path / "out"))
    for name in ("out", "fresh/deeper"):
        with pytest.raises(cosim.CosimError, match="No space left"):
            save_watched(NEW, tmp_path / name, fill)
    assert contents(tmp_path / "out") == before
    assert names(tmp_path) == ["out"]


@pytest.mark.parametrize(("during", "number"), [("fsync", 1), ("replace", 2)])
def test_ctrl_c_leaves_the_old_result_or_the_new_one(during, number, tmp_path):
    OLD.save(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        save_watched(NEW, tmp_path, lambda change: change == during and signal.raise_signal(signal.SIGINT))
    assert loaded(tmp_path) == number
    assert not (tmp_path / ".cosim-new").exists()


@pytest.mark.parametrize("links", [True, False])
def test_a_replaced_result_is_kept_aside_and_leaves_no_stale_table(links, tmp_path):
    def refuse_links(change):
        if change == "link" and not links:
            raise OSError(errno.EPERM, "Operation not permitted")

    save_watched(NEW, OLD.save(tmp_path), refuse_links)
    assert (loaded(tmp_path), loaded(tmp_path / PREVIOUS)) == (2, 1)
    assert not (tmp_path / "old.csv").exists()


def test_saves_at_the_same_time_take_turns(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: result(number, "both", f"own{number}").save(tmp_path), range(12)))
    assert names(tmp_path) == [
        PREVIOUS,
        "both.csv",
        f"own{loaded(tmp_path)}.csv",
        "summary.json",
    ]


@pytest.mark.parametrize(
    ("earlier", "name", "message"),
    [
        (False, "thesis.tex", "no result of cosim: thesis.tex"),
        (False, "summary.json", "no result of cosim: summary.json"),
        (True, "both.csv", "was edited.*both.csv"),
        (True, "new.csv", "did not write.*new.csv"),
    ],
)
def test_files_that_are_not_ours_are_never_overwritten(earlier, name, message, tmp_path):
    if earlier:
        OLD.save(tmp_path)
    (tmp_path / name).write_text('{"format": 1}')
    before = contents(tmp_path)
    with pytest.raises(cosim.InputError, match=message):
        check_out(tmp_path, names=NEW.tables)
    with pytest.raises(cosim.InputError, match=message):
        NEW.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_users_workbook_beside_our_table_is_no_obstacle(tmp_path):
    (OLD.save(tmp_path) / "both.xlsx").write_text("mine")
    check_out(tmp_path, names=NEW.tables)
    assert (NEW.save(tmp_path) / "both.xlsx").read_text() == "mine"


def test_a_summary_cannot_claim_files_outside_its_folder(tmp_path):
    summary = OLD.save(tmp_path / "out") / "summary.json"
    (tmp_path / "mine.csv").write_text("mine")
    summary.write_text(summary.read_text().replace('"files": {', '"files": {"../mine.csv": null,'))
    with pytest.raises(cosim.InputError, match="no result of cosim"):
        NEW.save(tmp_path / "out")
    assert (tmp_path / "mine.csv").read_text() == "mine"


def test_inputs_are_never_overwritten_and_that_is_known_before_the_work(tmp_path):
    town, out = write_town(tmp_path / "town"), tmp_path / "out"
    cosim.solve(town, hour=21, out=out)
    borrower = shutil.copytree(town, tmp_path / "borrower") / "scenario.toml"
    borrower.write_text(borrower.read_text().replace("fleet.csv", "../out/scenario/fleet.csv"))
    before = contents(tmp_path)
    for scenario, folder in [
        (town, town),
        (out / "scenario", out),
        (borrower, out),
        (town, town / "roads.csv" / "x"),
    ]:
        with pytest.raises(cosim.InputError, match=r"replace the input|no result of cosim|not a folder"):
            cosim.run(scenario, out=folder, progress=pytest.fail)
    assert contents(tmp_path) == before


def test_the_working_folder_and_a_link_serve_as_out(tmp_path, monkeypatch):
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to("real")
    monkeypatch.chdir(tmp_path / "real")
    OLD.save(".")
    NEW.save(tmp_path / "link")
    assert loaded(".") == 2
