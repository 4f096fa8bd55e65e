"""`cosim init`, from the user's files to a day that runs."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.cli import main
from scenarios.graph import Graph
from scenarios.importers.demand import ROUTE_HABIT, VALUE_OF_TIME
from scenarios.model import Behaviour
from tests.paths import shared
from tests.scenarios.importers import samples
from tests.scenarios.importers.samples import street_graph, write


def assumptions(folder):
    return (folder / "assumptions.txt").read_text(encoding="utf-8")


def command(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return stopped.value.code


def plain(scenario):
    """The paper's game with one draw of the drivers, which is quick to solve."""
    fleet = scenario.fleet.take(np.arange(0, len(scenario.fleet), round(1 / scenario.fleet.count.mean())))
    fleet = replace(fleet, count=np.ones(len(fleet), int))
    return replace(scenario, fleet=fleet, demand="fixed", behaviour=Behaviour())


def grid(size=4):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(size, size)).to_directed()
    rng = np.random.default_rng(1)
    for _, _, road in graph.edges(data=True):
        road.update(free_flow_min=rng.uniform(0.2, 0.6), capacity_veh_h=15)
    return graph


def test_with_no_options_it_copies_savannah(tmp_path):
    copy, original = cosim.init(tmp_path / "mine"), cosim.load("savannah")
    assert copy.fleet.energy_kwh.tolist() == original.fleet.energy_kwh.tolist()
    assert cosim.check(tmp_path / "mine") == []


def test_with_no_network_the_roads_and_stations_are_savannahs(tmp_path):
    scenario, original = cosim.init(tmp_path, drivers=40), cosim.load("savannah")
    assert scenario.fleet.count.sum() == pytest.approx(40)
    for column in ("limit_kwh", "supply_kwh", "price_per_kwh", "base_price_per_kwh", "node"):
        assert getattr(scenario.stations, column).tolist() == getattr(original.stations, column).tolist()
    assert "the stations are Savannah's" in assumptions(tmp_path)


def test_a_network_alone_gets_example_stations_and_says_so(tmp_path):
    scenario = cosim.init(tmp_path, network=grid())
    assert "example stations" in assumptions(tmp_path)
    assert scenario.fleet.count.sum() == pytest.approx(500)
    assert (scenario.habit_per, cosim.check(tmp_path)) == ("minute", [])


@pytest.mark.parametrize(("stay_min", "kw"), [(30, 100), (600, 11)])
def test_example_stations_have_room_for_the_stays_of_a_log(tmp_path, stay_min, kw):
    rows = "".join(f"{hour}:10,5,{stay_min}\n" for hour in range(24))
    log = write(tmp_path, "log.csv", f"start,kWh,stay_min\n{rows}")
    stations = cosim.init(tmp_path, arrivals=log, drivers=2400).stations
    assert stations.parking.all() and (stations.charger_kw == kw).all()
    plugged_in = 100 * stay_min / 60  # Little's law.
    assert plugged_in < stations.chargers.sum() < 2 * plugged_in


def test_a_long_list_of_unused_columns_is_cut_on_the_terminal_only(tmp_path, capsys):
    headings = ",".join(f'"Remark, part {number}"' for number in range(60))
    stations = write(tmp_path, "s.csv", f"node,{headings}\n1{',x' * 60}\n")
    assert command("init", tmp_path, "--stations", stations) == 0
    assert "part 7 and 52 more" in capsys.readouterr().out
    assert "part 59" in assumptions(tmp_path)


def test_a_users_city_has_days_that_differ_and_drivers_who_stay(tmp_path):
    stations = "name,node,chargers,kw,limit_kwh\nGarage,0,90,22,\nYard,5,4,23,92\nHub,9,4,150,400\n"
    scenario = cosim.init(tmp_path, network=grid(), stations=write(tmp_path, "s.csv", stations), drivers=300)
    assert (scenario.behaviour.station_time, scenario.behaviour.warm_up) == (True, True)
    assert scenario.demand == "poisson"
    assert scenario.stations.name.tolist() == ["Garage", "Yard", "Hub"]
    assert scenario.stations.parking.tolist() == [True, False, False]
    assert scenario.stations.limit_kwh.tolist() == [np.inf, np.inf, 400]
    assert "25% of drivers want to leave as soon as they can" in assumptions(tmp_path)
    assert np.mean(scenario.fleet.stay_min == 0) == pytest.approx(0.25, abs=4 * np.sqrt(0.25 * 0.75 / 5000))


def test_the_command_prints_every_assumption(tmp_path, capsys):
    network, stations = (
        write(tmp_path, "c.graphml", samples.graphml()),
        write(tmp_path, "s.csv", samples.AFDC),
    )
    options = "--drivers", 30, "--energy-kwh", "4,9", "--connectors", "CCS=0.5, NACS=0.5", "--range-min", 20
    assert command("init", tmp_path, "--network", network, "--stations", stations, *options) == 0
    assert [word for word in capsys.readouterr().out.split() if word != "-"] == assumptions(tmp_path).split()
    assert len(pd.read_csv(tmp_path / "stations_left_out.csv")) == 6
    fleet = cosim.load(tmp_path).fleet
    assert fleet.count.sum() == pytest.approx(30)
    assert ((fleet.energy_kwh >= 4) & (fleet.energy_kwh <= 9)).all()
    # The stations are a J1772 for all, a CCS and a Tesla plug.
    assert {tuple(row) for row in fleet.allowed_sets[fleet.allowed_set]} == {(1, 1, 0), (1, 0, 1)}


@pytest.mark.parametrize("name", ["scenario.toml", "roads.csv", "stations.csv", "assumptions.txt"])
def test_a_users_file_is_never_replaced(tmp_path, name):
    write(tmp_path, name, "mine")
    with pytest.raises(cosim.InputError, match=f"already holds {name}"):
        cosim.init(tmp_path, network=grid())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_a_full_disk_leaves_no_half_scenario(tmp_path, monkeypatch):
    def copy_until_full(source, target):
        if target.name.endswith("scenario.toml"):
            raise OSError("No space left on device")
        target.write(source.read())

    monkeypatch.setattr("shutil.copyfileobj", copy_until_full)
    with pytest.raises(OSError, match="No space"):
        cosim.init(tmp_path, network=grid())
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drivers": 0}, "--drivers"),
        ({"drivers": 10**400}, "--drivers"),
        ({"drivers": "many"}, "--drivers"),
        ({"energy_kwh": (9, 4)}, "lowest and then the highest"),
        ({"range_min": float("nan")}, "--range-min"),
        ({"connectors": {"CCS": -1}}, "--connectors"),
        ({"connectors": {"CCS": 0}}, "--connectors"),
        ({"connectors": {"CCS": 1}}, "--connectors"),
        ({"timezone": "UTC"}, "without --arrivals"),
        ({"columns": {"power": "kW"}}, "without --stations"),
        ({"columns": {"enrgy": "kWh"}}, "did you mean 'energy'"),
        ({"columns": ["energy=kWh"]}, "a heading for each role"),
        ({"network": "missing.graphml"}, "no such file"),
        ({"network": "missing"}, "no such file"),
        ({"network": __file__}, "a network is a .tntp file"),
        ({"network": grid(), "length_unit": "yard"}, "--length-unit"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.init(tmp_path / "new", **options)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("station", ["2,11", "30,22"], ids=["power", "ports"])
def test_demand_above_supply_is_said(tmp_path, station):
    stations = write(tmp_path, "s.csv", f"node,chargers,kw\n5,{station}\n")
    with pytest.warns(cosim.CosimWarning, match=r"(?s)demand is above supply.*--drivers") as caught:
        cosim.init(tmp_path, network=grid(), stations=stations, drivers=500)
    assert len(str(caught[0].message).splitlines()) <= 6


def test_an_open_number_of_drivers_suits_the_stations(tmp_path):
    scenario = cosim.init(
        tmp_path, network=grid(), stations=write(tmp_path, "s.csv", "node,chargers\n5,20\n")
    )
    assert 20 < scenario.fleet.count.sum() < 500
    assert cosim.check(scenario) == []


def test_nobody_starts_where_no_station_can_be_reached(tmp_path):
    graph = grid()
    graph.add_edge(0, "dead end", free_flow_min=1, capacity_veh_h=100)
    scenario = cosim.init(tmp_path, network=graph)
    assert "nobody starts there: dead end" in assumptions(tmp_path)
    assert "dead end" not in scenario.nodes.ids[scenario.fleet.origin]


def test_range_allows_exactly_the_stations_within_it(tmp_path):
    scenario = cosim.init(tmp_path, network=grid(), range_min=1.2, drivers=100)
    fleet, minutes = scenario.fleet, Graph(scenario.nodes, scenario.roads).minutes_to(scenario.stations.node)
    assert np.array_equal(fleet.allowed_sets[fleet.allowed_set], minutes.T[fleet.origin] <= 1.2)


def test_the_command_takes_columns_and_lists_what_it_set_aside(tmp_path, capsys):
    rows = [f"2024-05-{day:02} 17:30,{day * 1000},2" for day in range(1, 10)] + ["2024-05-10 08:00,-1,2"]
    log = write(tmp_path, "log.csv", "\n".join(["Von,Menge,Stunden", *rows]))
    stations = write(tmp_path, "s.csv", "Knoten,kW\n1,11\n")
    columns = "--column", "start=Von", "--column", "energy_wh=Menge", "--column", "stay_h=Stunden"
    options = "init", tmp_path / "new", "--arrivals", log, "--stations", stations, *columns
    assert command(*options) == 2
    assert command(*options, "--column", "node") == 2
    assert "ROLE=HEADING" in capsys.readouterr().err
    assert command(*options, "--column", "node=Knoten") == 0
    fleet = cosim.load(tmp_path / "new").fleet
    assert np.bincount(fleet.hour, fleet.count)[[8, 17]] == pytest.approx([0.1, 0.9])
    assert (set(fleet.energy_kwh), set(fleet.stay_min)) == (set(range(1, 10)), {120})
    assert pd.read_csv(tmp_path / "new" / "charges_set_aside.csv")["row"].tolist() == [11]


def test_a_made_up_energy_fits_into_the_logged_stay(tmp_path):
    log = write(tmp_path, "log.csv", "start,stay_min\n2024-05-06 08:10,12\n2024-05-06 17:30,600\n")
    fleet = cosim.init(tmp_path, stations=write(tmp_path, "s.csv", "node,kw\n1,10\n"), arrivals=log).fleet
    assert set(fleet.energy_kwh[fleet.hour == 8]) == {2}
    assert fleet.energy_kwh[fleet.hour == 17].min() >= 5


def test_the_order_of_a_logs_rows_changes_nothing(tmp_path):
    rows = [f"{8 + row % 3}:{10 + row},{20 * row + 5}\n" for row in range(12)]
    first, second = (
        cosim.init(
            tmp_path / name, arrivals=write(tmp_path, "r.csv", "".join(["start,stay_min\n", *each]))
        ).fleet
        for name, each in (("a", rows), ("b", rows[::-1]))
    )
    assert first.energy_kwh.tolist() == second.energy_kwh.tolist()


def test_records_set_the_hours_and_the_energies(tmp_path):
    fleet = cosim.init(
        tmp_path, network=grid(), arrivals=write(tmp_path, "r.csv", samples.RECORDS), drivers=80
    ).fleet
    assert np.bincount(fleet.hour, fleet.count)[[7, 12, 23]] == pytest.approx([40, 20, 20])
    assert set(fleet.energy_kwh) == {10, 20, 30, 60}


def test_trips_give_origins_and_the_background_that_assign_finds(tmp_path):
    network, trips = samples.write_tntp(tmp_path), write(tmp_path, "trips.tntp", samples.TNTP_TRIPS)
    scenario = cosim.init(tmp_path / "a", network=network, trips=trips, drivers=2000)
    # Each trip has one sensible route: 300.5 go 1-2-3-4, and 120 go 2-3-4-1.
    assert scenario.roads.background_veh_h == pytest.approx([300.5, 420.5, 0, 420.5, 120, 0, 0])
    share = 310.5 / 430.5
    assert np.mean(scenario.fleet.origin == 0) == pytest.approx(
        share, abs=4 * np.sqrt(share * (1 - share) / 2000)
    )
    cosim.assign(network, trips, out=tmp_path / "flows")
    again = cosim.init(tmp_path / "b", network=network, flows=tmp_path / "flows" / "assignment.csv")
    assert again.roads.background_veh_h == pytest.approx(scenario.roads.background_veh_h)


def test_odd_names_stay_text(tmp_path):
    names = ["=1+1", "＝1+1", "<script>", "$x_$"]
    stations = write(tmp_path, "s.csv", "station,node\n" + "".join(f"{name},1\n" for name in names))
    scenario = cosim.init(tmp_path / "a {b} 'c'", network=street_graph(), stations=stations, drivers=5)
    assert (scenario.stations.ids.tolist(), scenario.name) == (names, "a {b} 'c'")
    assert "'＝1+1" in (tmp_path / "a {b} 'c'" / "stations.csv").read_text("utf-8")


def test_the_default_habit_makes_no_loop_even_on_roads_of_no_time(tmp_path):
    assert min(VALUE_OF_TIME) / 60 > ROUTE_HABIT
    graph = grid()
    for node in list(graph):
        graph.add_edges_from([(node, f"z{node}"), (f"z{node}", node)], free_flow_min=0, capacity_veh_h=1e4)
    scenario = cosim.init(tmp_path, network=graph, drivers=1500)
    ends = dict(
        zip(scenario.roads.ids, zip(scenario.roads.tail, scenario.roads.head, strict=True), strict=True)
    )
    choices = cosim.solve(plain(scenario), hour=17).road_choice
    for _, roads in choices.groupby("driver", observed=True)["road"]:
        assert nx.is_directed_acyclic_graph(nx.DiGraph([ends[road] for road in roads]))


def test_cutting_every_road_into_pieces_changes_nothing(tmp_path):
    whole, cut = grid(), nx.DiGraph()
    cut.add_nodes_from(whole)
    for tail, head, road in whole.edges(data=True):
        stops = [tail, f"{tail}a{head}", f"{tail}b{head}", head]
        for piece, share in enumerate((0.1, 0.3, 0.6)):
            cut.add_edge(*stops[piece : piece + 2], **road | {"free_flow_min": share * road["free_flow_min"]})
    stations = write(tmp_path, "s.csv", "node,chargers,kw\n0,5,100\n10,4,100\n15,9,100\n")
    trips = write(tmp_path, "t.csv", "origin,destination,trips\n" + "".join(f"{n},{n},1\n" for n in whole))
    choices = [
        cosim.solve(
            plain(cosim.init(tmp_path / name, network=graph, stations=stations, trips=trips, drivers=500)),
            hour=17,
        )
        .station_choice.pivot_table("probability", "driver", "station", fill_value=0, observed=True)
        .to_numpy()
        for name, graph in (("whole", whole), ("cut", cut))
    ]
    assert ((choices[0] > 0.01) & (choices[0] < 0.99)).any()
    assert choices[1] == pytest.approx(choices[0], abs=2e-5)


# Each public network, with the option that it is refused without.
NETWORKS = {
    "gmns/Arlington_Signals": {},
    "gmns/Freeway_Interchange": {"length_unit": "ft"},
    "gmns/Lima": {"length_unit": "ft"},
    "gmns/osm2gmns_ASU": {},
    "gmns/path4gmns_SiouxFalls": {},
    "osmnx/adliswil_projected/Adliswil.graphml": {},
    "tntp/Anaheim/Anaheim_net.tntp": {},
    "tntp/Barcelona/Barcelona_net.tntp": {"time_unit": "min"},
    "tntp/Berlin-Friedrichshain/friedrichshain-center_net.tntp": {"time_unit": "s"},
    "tntp/Braess-Example/Braess_net.tntp": {"time_unit": "min"},
    "tntp/Chicago-Sketch/ChicagoSketch_net.tntp": {},
    "tntp/GoldCoast/Goldcoast_network_2016_01.tntp": {},
    "tntp/SiouxFalls/SiouxFalls_net.tntp": {"time_unit": "0.01h"},
    "tntp/chicago-regional/ChicagoRegional_net.tntp": {},
}


@pytest.mark.parametrize("name", NETWORKS)
def test_public_networks_run_or_name_the_option(tmp_path, name):
    network = shared(f"data/{name}")
    for option in NETWORKS[name]:
        with pytest.raises(cosim.InputError, match=f"--{option.replace('_', '-')}"):
            cosim.init(tmp_path, network=network)
    scenario = cosim.init(tmp_path, network=network, **NETWORKS[name])
    assert set(cosim.run(plain(scenario), hour=17, replications=1).trips["status"]) == {"charged"}


def test_manhattan_makes_a_plausible_day(tmp_path):
    network = shared("data/osmnx/lower_manhattan/lowermanhattan.graphml")
    stations = shared("data/stations/afdc_lower_manhattan/alt_fuel_stations.csv")
    assert command("init", tmp_path, "--network", network, "--stations", stations, "--drivers", 500) == 0
    # 200 of the list's rows lie on the network.
    assert len({station.partition("-")[0] for station in cosim.load(tmp_path).stations.ids}) == 200
    trips = cosim.run(plain(cosim.load(tmp_path)), replications=1).trips
    assert set(trips["status"]) == {"charged"}
    assert (trips["arrive_h"] - trips["depart_h"]).max() < 0.25
