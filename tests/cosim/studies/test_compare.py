import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import cosim
from cosim.cli import main
from cosim.common.rows import one
from tests.cosim.planning.towns import fork, road, town
from tests.cosim.studies.toys import GRID_TOWN, csv_bytes
from tests.cosim.studies.toys import fork as twins

POISSON = 'demand = "poisson"\n'


def apart(folder, fleet, settings="", far_min=2, **near):
    """Drivers from home can only reach the station near, and those from away only far."""
    return town(
        folder,
        settings,
        roads=[road("home", "a"), road("away", "b", free_flow_min=far_min)],
        stations=[{"station": "near", "node": "a", **near}, {"station": "far", "node": "b", "chargers": 99}],
        fleet=fleet,
    )


def covered(folder, seeds, replications):
    """How many intervals hold the truth. Two cars come within an hour, and each charges for half of one."""
    city = apart(folder, [{"driver": "two", "count": 2, "energy_kwh": 50}])
    saved_min = 60 * (0.5**2 - 0.5**3 / 3) / 2  # Half the mean of max(0, 1/2 − |U − V|).
    wider = city.changed({"stations.near.chargers": 2})
    runs = (cosim.compare(city, wider, seed=seed, replications=replications, workers=1) for seed in seeds)
    rows = [one(results.differences, measure="lost_min") for results in runs]
    return sum(row["low"] <= -saved_min <= row["high"] for row in rows)


def test_a_scenario_does_not_differ_from_itself():
    results = cosim.compare(GRID_TOWN, GRID_TOWN, replications=3, workers=1)
    assert list(results.measures["scenario"].unique()) == ["grid-town (1)", "grid-town (2)"]
    assert (results.differences[["difference", "low", "high"]] == 0).all(axis=None)
    for table in (results.by_origin, results.by_value_of_time):
        assert (table.filter(regex="lost|cost|unserved") == 0).all(axis=None)
        assert table["vehicles"].sum() == 125
    assert "no difference at all" in results._repr_html_()


def test_plans_in_folders_of_one_name_are_told_apart(tmp_path):
    folders = [tmp_path / "now", tmp_path / "small/built", tmp_path / "large/built"]
    for folder in folders:
        cosim.load(GRID_TOWN).save(folder)
    results = cosim.compare(*folders, replications=2, workers=1)
    assert list(results.measures["scenario"].unique()) == ["now", "small/built", "large/built"]
    results.save(tmp_path / "out")


def test_a_gain_that_is_within_chance_is_not_told_as_none(tmp_path):
    city = apart(tmp_path, [{"driver": "two", "count": 2, "energy_kwh": 50}])
    wider = city.changed({"stations.near.chargers": 2})
    few, many = (cosim.compare(city, wider, replications=days, workers=1)._repr_html_() for days in (3, 100))
    assert "too few to show at which origins" in few
    assert "too few to show" not in many


def test_paired_intervals_cover_the_truth(tmp_path):
    assert covered(tmp_path, range(20), 30) >= binom.ppf(1e-3, 20, 0.95)


def test_a_slower_road_costs_only_those_who_take_it(tmp_path):
    fleet = [{"driver": "ann", "count": 3, "value_of_time": 90}, {"driver": "bo", "origin": "away"}]
    results = cosim.compare([apart(tmp_path / f"{k}", fleet, far_min=k) for k in (2, 7)], replications=4)
    assert one(results.differences, measure="travel_min")["difference"] == pytest.approx(5 / 4)
    assert one(results.differences, measure="day_time_cost")["difference"] == pytest.approx(5)
    by_origin = results.by_origin.set_index("origin")
    assert by_origin.loc[["home", "away"], "lost_min"].tolist() == pytest.approx([0, 5], abs=1e-9)
    assert results.by_value_of_time[["value_to", "vehicles", "full_cost"]].to_numpy() == pytest.approx(
        np.array([[60, 1, 5], [90, 3, 0]]), abs=1e-9
    )
    assert one(results.by_station, station="near")["charger_hours"] == pytest.approx(3 * 10 / 100)


@pytest.mark.parametrize("settings", ["", POISSON])
def test_shared_drivers_keep_their_numbers_among_others(tmp_path, settings):
    queueing = [{"driver": name, "count": 4, "hour": hour} for name, hour in (("a", 8), ("b", 8), ("a", 9))]
    away = {"driver": "c", "origin": "away"}
    before = apart(tmp_path / "before", [*queueing, away | {"count": 8}], settings)
    others = [away | {"count": 5}, away | {"driver": "d", "hour": 7, "count": 2}]
    after = apart(tmp_path / "after", [*others, *reversed(queueing)], settings)
    results = cosim.compare(before, after, replications=100, workers=1)
    assert one(results.by_station, station="near")["wait_min"] > 1
    home = one(results.by_origin, origin="home")
    assert home[["lost_min", "lost_min_low", "lost_min_high"]].tolist() == pytest.approx([0] * 3, abs=1e-9)
    more = one(results.differences, measure="vehicles")  # Two come, and three stay away.
    assert more["difference"] == pytest.approx(-1, abs=4 * np.sqrt(5 / 100) * bool(settings))
    assert results.by_origin["vehicles"].sum() == 17


def test_stranding_drivers_is_no_saving(tmp_path):
    city = apart(tmp_path, [{"driver": "all", "count": 20, "energy_kwh": 25}], base_price_per_kwh=1)
    results = cosim.compare(city, city.changed({"fleet.patience_min": 0}), replications=5, unserved_min=600)
    change = results.differences.set_index("measure")["difference"]
    assert change["wait_min"] < 0
    assert change["energy_cost"] < 0
    assert change["full_cost"] > 0
    served = 1 + change["served_share"]
    assert one(results.measures, measure="lost_min")["mean"] == pytest.approx(
        1 + 15 * served + 600 * (1 - served)
    )


@pytest.mark.parametrize(
    ("other", "settings", "said"),
    [
        ({"driver": "bo"}, "", "no driver has the same hour, id and origin"),
        ({"driver": "ann", "origin": "away"}, "", "no driver has the same hour, id and origin"),
        ({"driver": "ann"}, POISSON, "demand is fixed in .* and poisson in"),
    ],
)
def test_scenarios_that_cannot_be_paired_are_refused(tmp_path, other, settings, said):
    with pytest.raises(cosim.InputError, match=f"cannot be paired: {said}"):
        cosim.compare(apart(tmp_path / "a", [{"driver": "ann"}]), apart(tmp_path / "b", [other], settings))


def test_bad_calls_say_what_is_wrong(tmp_path):
    city = fork(tmp_path, {}, {}, [{"driver": "ann"}])
    with pytest.raises(cosim.InputError, match="two or more"):
        cosim.compare(city)
    with pytest.raises(cosim.InputError, match="unserved_min"):
        cosim.compare(city, city, unserved_min=0)
    with pytest.raises(cosim.InfeasibleError, match=r"In town \(2\): "):
        cosim.compare(city, city.changed({"stations.limit_kwh": 1}))


def test_an_interrupted_comparison_resumes(tmp_path, without_report):
    cities = twins(tmp_path / "a"), twins(tmp_path / "b", count=11)

    def press_ctrl_c(stage, done, total):
        if (stage, done) == ("Simulating days", 1):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.compare(*cities, replications=3, out=tmp_path / "out", progress=press_ctrl_c)
    with pytest.raises(cosim.InputError, match="inputs differ in: scenario"):
        cosim.compare(cities[0], cities[0], replications=3, out=tmp_path / "out")
    assert cosim.compare(*cities, replications=3, out=tmp_path / "out").summary["resumed_parts"] == 1
    cosim.compare(*cities, replications=3, out=tmp_path / "fresh")
    assert csv_bytes(tmp_path / "out") == csv_bytes(tmp_path / "fresh")


def test_the_command_maps_other_roads_and_stations_and_keeps_names_as_text(tmp_path, capsys):
    fleet, name = [{"driver": "all", "count": 9}], "=<b>$x_$"
    fork(tmp_path / "now", {}, {}, fleet)
    roads = [road("home", "new"), road("home", "a")]
    stations = [{"station": name, "node": "new"}, {"station": "near", "node": "a"}]
    town(tmp_path / "then", roads=roads, stations=stations, fleet=fleet)
    with pytest.raises(SystemExit) as stop:
        main(["compare", *(str(tmp_path / each) for each in ("now", "then")), "--out", str(tmp_path / "out")])
    assert stop.value.code == 0
    assert "do not react to chargers" in capsys.readouterr().out
    stored = cosim.load_results(tmp_path / "out")
    assert stored.variants["scenario-2"].stations.ids[0] == name
    assert name in set(stored.by_station["station"])
    assert name not in set(pd.read_csv(tmp_path / "out/by_station.csv")["station"])
    assert "<b>" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out/figures/changes_2.png").exists()
