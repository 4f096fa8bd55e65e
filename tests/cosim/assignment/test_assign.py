import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.cli import main
from scenarios.importers import read_network
from tests.paths import shared

# The stem of each network's files, its options and its best-known Beckmann objective.
PUBLISHED = {
    "SiouxFalls/SiouxFalls": ({}, 4_231_335.287107),
    "Anaheim/Anaheim": ({}, 1_286_032.171096),
    "Barcelona/Barcelona": ({}, 1_265_654.922032),
    "Chicago-Sketch/ChicagoSketch": ({"distance_weight": 0.04, "toll_weight": 0.02}, 17_313_018.738748),
}

NET = """<NUMBER OF ZONES> 3
<NUMBER OF NODES> 3
<FIRST THRU NODE> 1
<NUMBER OF LINKS> 3
<END OF METADATA>
~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
3 2 10 1 1 1 1 0 0 1 ;
1 2 10 4 1 1 1 0 0 1 ;
1 2 10 0 1 1 1 0 10 1 ;
"""
TRIPS = """<NUMBER OF ZONES> 3
<TOTAL OD FLOW> 36
<END OF METADATA>
Origin 1
1 : 4; 2 : 30; 3 : 2;
"""


@pytest.fixture
def files(tmp_path):
    paths = tmp_path / "town_net.tntp", tmp_path / "town_trips.tntp"
    for path, text in zip(paths, (NET, TRIPS), strict=True):
        path.write_text(text)
    return paths


@pytest.mark.parametrize("stem", PUBLISHED)
def test_published_objectives_and_flows_are_matched(stem):
    net, trips, flow = (shared(f"data/tntp/{stem}_{part}.tntp") for part in ("net", "trips", "flow"))
    options, objective = PUBLISHED[stem]
    results = cosim.assign(net, trips, gap=1e-10, **options)
    assert results.summary["objective"] == pytest.approx(objective, rel=1e-9)
    roads, best = read_network(net).roads, np.loadtxt(flow, skiprows=1)
    unique = (
        roads.free_flow_min * roads.bpr_scale * roads.bpr_power > 0
    )  # Where the cost rises with the flow.
    assert results.assignment.flow_veh_h[unique].to_numpy() == pytest.approx(best[unique, 2], abs=0.05)
    assert results.assignment.cost.to_numpy() == pytest.approx(best[:, 3], rel=1e-5)


def test_gmns_gives_the_flows_of_tntp():
    folder = shared("data/gmns/path4gmns_SiouxFalls")
    flows = cosim.assign(folder, folder / "demand.csv").assignment.flow_veh_h
    best = np.loadtxt(shared("data/tntp/SiouxFalls/SiouxFalls_flow.tntp"), skiprows=1)
    assert flows.to_numpy() == pytest.approx(best[:, 2], rel=1e-4)


def test_every_trip_is_accounted_for(files):
    with pytest.warns(cosim.CosimWarning, match="2 of 36 trips have no route.*from 1 to 3"):
        results = cosim.assign(*files)
    assert results.summary["trips"] == {"assigned": 30, "within_zone": 4, "unreachable": 2}
    assert results.unassigned.to_numpy().tolist() == [
        ["1", "1", 4, "within zone"],
        ["1", "3", 2, "unreachable"],
    ]


def test_the_command_weighs_length_and_toll_and_keeps_the_order_of_roads(files, tmp_path, capsys):
    out, weights = tmp_path / "out", ["--distance-weight", "0.5", "--toll-weight", "0.1"]
    with pytest.raises(SystemExit) as stop:
        main(["assign", *map(str, files), "--out", str(out), *weights])
    assert stop.value.code == 0
    assert "Beckmann objective" in capsys.readouterr().out
    table = pd.read_csv(out / "assignment.csv")
    assert list(table) == ["road", "from", "to", "flow_veh_h", "cost"]
    assert table.to_numpy() == pytest.approx(
        np.array([[1, 3, 2, 0, 1.5], [2, 1, 2, 10, 4], [3, 1, 2, 20, 4]])
    )
    assert cosim.load_results(out).assignment.flow_veh_h.tolist() == pytest.approx([0, 10, 20])


def test_a_negative_weight_is_refused(files):
    with pytest.raises(cosim.InputError, match="toll_weight"):
        cosim.assign(*files, toll_weight=-1)


@pytest.mark.parametrize(
    ("trips", "status", "cause"), [("2,1", 3, "no route"), ("1,1", 2, "within its zone")]
)
def test_an_empty_loading_is_no_success(files, tmp_path, capsys, trips, status, cause):
    (table := tmp_path / "trips.csv").write_text(f"origin,destination,trips\n{trips},70\n")
    with pytest.raises(SystemExit) as stop:
        main(["assign", str(files[0]), str(table), "--out", str(tmp_path / "out")])
    assert stop.value.code == status
    assert cause in " ".join(capsys.readouterr().err.split())
    assert not (tmp_path / "out" / "assignment.csv").exists()
