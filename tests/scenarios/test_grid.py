"""Groups and grids in a scenario: read, checked, changed and saved."""

import shutil

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.realization.feeders import FEEDER_TOWN, one_line
from tests.scenarios.helpers import assert_same
from tests.scenarios.importers.test_fuzz import count_refusals

FILES = {
    "groups.csv": "group,stations,limit_kwh\nT1,S1|S2,2500\nT2,S3,inf\n",
    "groups_hourly.csv": "group,hour,limit_kwh\nT2,20,700\n",
    "buses_hourly.csv": "bus,hour,load_kw\n18,20,-5\n",
    "buses.csv": "bus,kv,load_kw,load_kvar,min_pu,source_pu\n0,110,,,,1.02\n"
    + "".join(f"{bus},20,100,30,0.9,\n" for bus in (3, 9, 18, 19, 22, 25, 28)),
    "lines.csv": "line,from,to,r_ohm,x_ohm,limit_kva,b_us,rating_kva,x_percent,tap_pu,open_at\n"
    "T,0,3,,,,,9000,11,1.01,\nU,0,3,,,inf,,9000,11,1.01,3\n"
    + "".join(f"to {bus},3,{bus},1.5,0.9,4000,50,,,,\n" for bus in (9, 18, 19, 22, 25, 28)),
}
SETTINGS = """hourly = "buses_hourly.csv"
hourly_factor.load_kw = { 20 = 2 }
[groups]
file = "groups.csv"
hourly = "groups_hourly.csv"
"""


def written(folder, *edits, everything=False):
    shutil.copytree(FEEDER_TOWN, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("expected"))
    if everything:
        for name, text in (
            FILES | {"scenario.toml": (folder / "scenario.toml").read_text() + SETTINGS}
        ).items():
            (folder / name).write_text(text)
    for name, old, new in edits:
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_text(text.replace(old, new))
    return folder


def test_every_feature_is_read_and_survives_saving(tmp_path):
    city = cosim.load(written(tmp_path / "town", everything=True))
    game = city.at(20)
    assert game.buses.load_kw.tolist() == [0, 200, 200, -5, 200, 200, 200, 200]
    assert (game.groups.limit_kwh.tolist(), city.at(3).groups.limit_kwh[1]) == ([2500, 700], np.inf)
    assert game.lines.limit_kva[:3].tolist() == [9000, np.inf, 4000]
    assert_same(cosim.load(city.save(tmp_path / "saved")), city)
    assert_same(cosim.Scenario.from_tables(**city.tables()), city)


def test_parameters_of_groups_and_the_grid_can_be_changed(tmp_path):
    city = cosim.load(written(tmp_path, everything=True))
    changed = city.changed({"groups.T2.limit_kwh": 9, "buses.source_pu": 1.05, "lines.tap_pu": 1.03})
    assert changed.at(20).groups.limit_kwh.tolist() == [2500, 9]
    assert changed.buses.source_pu[:2].tolist() == [1.05, 0]
    assert changed.lines.tap_pu[:3].tolist() == [1.03, 1.03, 1]
    assert city.changed({"buses.load_kw": 0.5}, relative=True).at(20).buses.load_kw[1] == 100
    with pytest.raises(cosim.InputError, match="the scenario has no buses"):
        cosim.load("savannah").changed({"buses.min_pu": 0.9})


@pytest.mark.parametrize(
    ("edit", "kind", "words"),
    [
        (
            ("lines.csv", "6-26,6,26,0.2030,0.1034,\n", ""),
            "error",
            "row 27, column bus: an island: .* 26, 27",
        ),
        (("buses.csv", "0.93,1\n", "0.93,\n"), "error", "no bus is a source"),
        (("stations.csv", ",150,19", ",150,91"), "error", "row 2, column bus: there is no bus '91'"),
        (("lines.csv", "1-2,1,2,", "1-2,1,x,"), "error", "row 2, column to: there is no bus 'x'"),
        (("lines.csv", "0.0922,", ","), "error", "row 2, column r_ohm: the cell is empty"),
        (("buses.csv", "33,12.66", "33,0.4"), "error", "joins 12.66 kV to 0.4 kV"),
        (("buses.csv", "12.66", "12660"), "error", "must be at most 1,200"),
        (("buses.csv", "12.66", "400"), "warning", "not per unit.* kv is not in volts"),
        (("lines.csv", "0.7320,0.5740", "732,574"), "warning", "row 18.* milliohms"),
        (("buses.csv", "12.66", "1.266"), "error", "does not converge .* ohms"),
        (("buses.csv", "0.93", "0.96"), "infeasible", "base load alone.* bus 18 is at 0.9495"),
        (("lines.csv", ",1500", ",500"), "infeasible", "line 3-23 carries 6.* above its limit of 500"),
        (("stations.csv", ",150,19", ",150,"), "warning", "no load from station S1"),
    ],
)
def test_check_names_what_is_wrong_with_a_grid(tmp_path, edit, kind, words):
    found = pd.Series([str(each) for each in cosim.check(written(tmp_path, edit)) if each.kind == kind])
    assert found.str.contains(words).any(), found.tolist()


def test_sound_grids_pass_and_a_small_group_does_not():
    assert cosim.check(FEEDER_TOWN) == cosim.check("savannah-grid") == []
    city = one_line(groups={"group": ["both"], "stations": "on|off", "limit_kwh": 49})
    (problem,) = [each for each in cosim.check(city) if each.kind == "infeasible"]
    assert "can only use group both and need 50 kWh" in problem.message


@pytest.mark.parametrize("name", ["buses.csv", "lines.csv", "groups.csv"])
def test_damage_never_gives_a_traceback(tmp_path, name):
    folder = written(tmp_path, everything=True)
    (folder / "fleet.csv").write_text("driver,hour,origin,value_of_time,energy_kwh\na,20,A1,30,40\n")

    def read(*_):
        if errors := [each for each in cosim.check(folder) if each.kind == "error"]:
            raise cosim.InputError(str(errors[0]))

    assert count_refusals(folder, name, FILES[name], 25, read) > 0
