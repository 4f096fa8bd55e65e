import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.planning.build import with_plan
from scenarios.importers.candidates import read_candidates

HEAD = "station,node,charger_kw,charger_cost\n"


@pytest.fixture(scope="module")
def city():
    """A street from a to b and back. The road from x only leads away."""
    roads = {
        "road": [1, 2, 3],
        "from": list("abx"),
        "to": list("baa"),
        "free_flow_min": 1,
        "capacity_veh_h": 9,
    }
    stations = {"station": ["slow", "fast"], "node": "a", "charger_kw": [11, 100], "parking": [True, False]}
    terms = {"chargers": 2, "supply_kwh": [22, 500], "price_per_kwh": 0.1, "base_price_per_kwh": [0.2, 0.5]}
    return cosim.Scenario.from_tables(
        roads=pd.DataFrame(roads),
        nodes=pd.DataFrame({"node": list("abx"), "lon": [8, 8.01, 7.99], "lat": 47}),
        stations=pd.DataFrame(stations | terms),
        stations_hourly=pd.DataFrame([{"station": "fast", "hour": 18, "base_price_per_kwh": 0.9}]),
        fleet=pd.DataFrame([{"driver": 1, "hour": 8, "origin": "a", "value_of_time": 9, "energy_kwh": 9}]),
    )


def read(tmp_path, city, text):
    (tmp_path / "sites.csv").write_text(text, encoding="utf-8")
    return read_candidates(tmp_path / "sites.csv", city)


def test_a_list_is_read_as_people_write_it_and_built_with_its_columns(tmp_path, city):
    text = (
        "ID;Name;Longitude;Latitude;Power (kW);Charger cost;limit_kwh;fee;base_price_per_kwh\n"
        "mall;The mall;8,0099;47,0001;150;90000,5;200;1,5;\n"
        "kerb;;8,0001;47;7,4;5000;;;0,1\n"
        "slow;;;;;4000;;;\n"
    )
    candidates = read(tmp_path, city, text)
    assert candidates.costs(np.array([2, 3, 1])).tolist() == [180_001, 15_000, 4_000]
    with_plan(city, candidates, np.array([2, 3, 1])).save(tmp_path / "built")
    built = cosim.load(tmp_path / "built")
    table = built.tables()["stations"].set_index("station")
    assert table.loc["mall", ["name", "node", "limit_kwh", "fee"]].tolist() == ["The mall", "b", 200, 1.5]
    assert table["chargers"].tolist() == [3, 2, 2, 3]
    assert table["supply_kwh"].tolist() == pytest.approx([33, 500, 300, 22.2])
    assert table["parking"].tolist() == [True, False, False, True]
    assert built.station_values("base_price_per_kwh")[[8, 18], 2:].tolist() == [[0.5, 0.1], [0.9, 0.1]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEAD, "no candidate"),
        ("station,node,charger_kw\nn,a,50\n", "charger_cost: this column is missing"),
        (HEAD + "n,q,50,1\n", "row 2, column node: there is no node 'q'"),
        (HEAD + "n,,50,1\n", "row 2: a new station needs a node"),
        (HEAD + "n,a,,1\n", "needs its chargers' power"),
        (HEAD + "n,a,50,0\n", "charger_cost: '0' must be at least"),
        (HEAD + "n,a,50,1\nn,a,50,2\n", "repeats row 2"),
        (HEAD + "n,a,50,1\nn,b,11,2\n", "elsewhere in an earlier row"),
        (HEAD + "slow,b,,1\n", "exists at 'a'"),
        (HEAD + "slow,,50,1\n", "have 11 kW"),
        (HEAD + "n,x,50,1\n", "no candidate is left. Candidates that no driver can reach are left out: n"),
        ("station,lon,lat,charger_kw,charger_cost\nn,47,8,50,1\n", "swapped"),
    ],
)
def test_faults_are_named(tmp_path, city, text, said):
    with pytest.raises(cosim.InputError, match=said):
        read(tmp_path, city, text)


def test_candidates_that_are_left_out_are_named(tmp_path, city):
    text = "station,node,lon,lat,charger_kw,charger_cost\nok,b,,,50,1\ncut,x,,,50,1\nfar,,9,47,50,1\n"
    with pytest.warns(cosim.CosimWarning) as caught:
        assert read(tmp_path, city, text).stations.ids.tolist() == ["ok"]
    far, cut = (str(each.message) for each in caught)
    assert far.endswith("over 500 m from every road are left out: far.")
    assert cut.endswith("no driver can reach are left out: cut.")
