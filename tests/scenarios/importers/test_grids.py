"""`init --grid`, against pandapower's own voltages."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import cosim
from realization.power_flow import flows_under
from scenarios.importers.grids import read_grid_tables
from tests.paths import shared
from tests.realization.feeders import FEEDER_TOWN
from tests.scenarios.importers.test_fuzz import count_refusals

CABLE = {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.08, "c_nf_per_km": 800, "max_i_ka": 0.27}
TRAFO = {"hv_bus": 0, "lv_bus": 1, "sn_mva": 0.4, "vn_hv_kv": 20, "vn_lv_kv": 0.41, "parallel": 2}
TRAFO |= {"vkr_percent": 1.2, "vk_percent": 6, "pfe_kw": 1.3, "i0_percent": 0.9}
TRAFO |= {"tap_side": "hv", "tap_neutral": 0, "tap_pos": -1, "tap_step_percent": 2.5}
NET = {
    "bus": {"vn_kv": [20, 0.4, 0.4, 0.4, 0.4, 0.4]},
    "ext_grid": {"bus": [0], "vm_pu": 1.02},
    "trafo": [TRAFO],
    "line": {"from_bus": [2, 3, 4], "to_bus": [3, 4, 1], "length_km": [0.2, 0.1, 0.3], "parallel": [2, 1, 1]}
    | CABLE,
    "switch": {"bus": [1, 4], "element": [2, 2], "et": ["b", "l"], "closed": [True, False]},
    "load": {"bus": [3, 4, 4, 5], "p_mw": [0.2, 0.09, 1, 0.007], "q_mvar": [0.05, 0.02, 0, 0]}
    | {"scaling": [0.8, 1, 1, 1], "in_service": [True, True, False, True]},
    "sgen": {"bus": [4], "p_mw": 0.03},
    "ward": {"bus": [3], "ps_mw": 0},
}
VOLTAGES = [1.02, 1.064013054, 1.064013054, 1.03445769, 1.026174487]  # By runpp of pandapower 3.5.6.


def stored(**more):
    frames = {
        kind: {"_class": "DataFrame", "_object": pd.DataFrame(table).to_json(orient="split")}
        for kind, table in NET.items()
    }
    return json.dumps({"_class": "pandapowerNet", "_object": frames | more})


def started(tmp_path, grid, **options):
    with pytest.warns(cosim.CosimWarning, match="fill in the column bus"):
        city = cosim.init(tmp_path / "new", grid=grid, **options)
    flows = flows_under(city, np.zeros((1, len(city.stations))))
    return city, flows, (tmp_path / "new" / "assumptions.txt").read_text()


def test_cigre_mv_has_its_expected_voltages(tmp_path):
    folder = shared("data/feeders/cigre_mv")
    city, flows, said = started(tmp_path, folder / "cigre_mv.json")
    expected = pd.read_csv(folder / "expected_voltage.csv", dtype={"bus": str})
    assert city.buses.ids.tolist() == expected["bus"].tolist()
    assert flows.voltage_pu[0] == pytest.approx(expected["vm_pu"].to_numpy(), abs=1e-8)
    assert "transformer 0-1 carries 26,113" in said


def test_ieee33_is_read_from_its_tables(tmp_path):
    _, flows, _ = started(tmp_path, shared("data/feeders/ieee33"))
    assert flows.loss_kw[0] == pytest.approx(202.677, abs=5e-4)
    assert flows.voltage_pu[0, 17] == pytest.approx(0.913090, abs=5e-7)


def test_taps_switches_and_generation_match_and_the_rest_is_named(tmp_path):
    """The file also names a class to call, which pandapower's own reader would import."""
    call = {"_module": "pathlib", "_class": "Path.touch", "_object": str(tmp_path / "called")}
    (tmp_path / "net.json").write_text(stored(user_pf_options=call))
    _, flows, said = started(tmp_path, tmp_path / "net.json")
    assert flows.voltage_pu[0] == pytest.approx(VOLTAGES, abs=1e-7)
    assert "no source feeds them: 1 bus with 7 kW" in said
    assert "no model of them: 1 of 'ward'" in said
    assert "out of service: 1 element" in said
    assert not (tmp_path / "called").exists()


def test_a_station_list_names_its_buses(tmp_path):
    for name in ("buses", "lines"):
        shutil.copy(FEEDER_TOWN / f"{name}.csv", tmp_path / f"North_{name}.CSV")
    listed, grid = tmp_path / "list.csv", tmp_path / "North_lines.CSV"
    listed.write_text("station,node,chargers,power_kw,Bus ID\nA,2,4,50,18\nB,5,4,50,\n")
    city, _, _ = started(tmp_path, grid, stations=listed, drivers=20)
    assert city.stations.bus.tolist() == [17, -1]
    listed.write_text(listed.read_text().replace(",18", ",81"))
    with pytest.raises(cosim.InputError, match=r"list\.csv, row 2: there is no bus '81'"):
        cosim.init(tmp_path / "other", grid=grid, stations=listed, drivers=20)


def test_damage_never_gives_a_traceback_or_a_nan(tmp_path):
    def read(path, _):
        assert np.isfinite(read_grid_tables(path, [])["buses"][["kv", "load_kw", "load_kvar"]]).all(axis=None)

    assert 0 < count_refusals(tmp_path, "net.json", stored(), 100, read) < 100
