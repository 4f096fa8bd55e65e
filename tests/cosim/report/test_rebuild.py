"""``cosim report``"""

import errno
import shutil
from pathlib import Path

import pytest

import cosim
from cosim.cli import main
from tests.cosim.report.pages import text_of
from tests.paths import ROOT


def report(folder):
    with pytest.raises(SystemExit) as stopped:
        main(["report", str(folder)])
    return stopped.value.code


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def copy(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "copy")


def test_stored_results_alone_give_the_same_files(copy, capsys):
    before = contents(copy)
    (copy / "report.html").write_text("damaged")
    (copy / "demand.png").unlink()
    assert report(copy) == 0
    assert contents(copy) == before
    assert str(copy / "report.html") in capsys.readouterr().out


def test_a_result_in_format_1_gets_a_report(tmp_path):
    folder = shutil.copytree(ROOT / "tests/fixtures/result-format-1", tmp_path / "old")
    assert report(folder) == 0
    assert cosim.load_results(folder).summary["command"] in text_of(folder)


def test_a_report_made_on_demand_goes_with_its_result(queueing, tmp_path):
    solved = cosim.solve(queueing.scenario, out=tmp_path)
    assert report(tmp_path) == 0
    assert "surcharge" in text_of(tmp_path)
    solved.save(tmp_path)
    assert not (tmp_path / "report.html").exists()


def test_a_page_of_the_users_own_is_not_replaced(queueing, tmp_path, capsys):
    cosim.solve(queueing.scenario, out=tmp_path)
    (tmp_path / "report.html").write_text("mine")
    before = contents(tmp_path)
    assert report(tmp_path) == 2
    assert "did not write" in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_earlier_report(copy, monkeypatch, capsys):
    def write_half(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(copy)
    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert report(copy) == 1
    assert "No space left" in capsys.readouterr().err
    assert contents(copy) == before


def test_edited_tables_and_folders_without_a_result_are_refused(copy, tmp_path, capsys):
    header, *rows = (copy / "violations.csv").read_text().splitlines()
    (copy / "violations.csv").write_text("\n".join([header, *reversed(rows)]))
    for folder, said in ((copy, "violations.csv"), (tmp_path, "no complete"), (tmp_path / "x", "no such")):
        assert report(folder) == 2
        assert said in capsys.readouterr().err
