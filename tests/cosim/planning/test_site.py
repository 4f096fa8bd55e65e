import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.cli import main
from cosim.common.rows import one
from cosim.day import settle
from cosim.studies import variants
from scenarios.importers.candidates import read_candidates
from tests.cosim.day.mixed import mixed_town
from tests.cosim.planning.every_plan import five_candidates, savings, share_of_the_best
from tests.cosim.planning.towns import road, town
from tests.cosim.studies.toys import csv_bytes
from tests.paths import CASES

COUNTING = "[behaviour]\nstation_time = true\n"
QUICK = {"replications": 10, "trials": 2, "workers": 1}


@pytest.fixture(autouse=True)
def short_rehearsals(monkeypatch):
    monkeypatch.setattr(settle, "_ENGINE_REHEARSAL", (100, 2, 10))


def villages(folder, settings=COUNTING, **driver):
    """Drivers in west and in east, who set out hours apart. The station is 9 minutes away."""
    return town(
        folder,
        settings,
        roads=[road(tail, "hub", free_flow_min=9) for tail in ("west", "east", "island")],
        stations=[{"station": "hub", "node": "hub", "charger_kw": 50, "base_price_per_kwh": 0.3}],
        fleet=[
            {"driver": "w", "origin": "west", **driver},
            {"driver": "e", "origin": "east", "hour": 12, "value_of_time": 120, **driver},
        ],
    )


def offers(*rows):
    return pd.DataFrame({"charger_kw": 50, "charger_cost": 10, "node": row["station"]} | row for row in rows)


SITES = offers({"station": "west"}, {"station": "east"})


def added(found):
    return {row.station: (row.chargers_added, row.charger_kw) for row in found.plan.itertuples()}


def test_the_plan_saves_nearly_as_much_as_the_best_of_all():
    whole = mixed_town()
    city = replace(whole, fleet=whole.fleet.take(np.flatnonzero(whole.fleet.hour == 17)))
    candidates = five_candidates(city, 1)
    found = cosim.site(city, budget=230, candidates=candidates, trials=4, replications=300, workers=1)
    assert share_of_the_best(found, candidates, savings(city, candidates, 230, days=1000)) >= 0.95
    assert (found.benefits["shortfall"] >= 0).all()
    assert (found.benefits["cost"] <= found.benefits["budget"]).all()


@pytest.mark.parametrize(
    ("budget", "plan", "saving"),
    [
        (15, {"east": (1, 50)}, 2 * 9),
        (20, {"west": (1, 50), "east": (1, 50)}, 3 * 9),
        (1000, {"west": (1, 50), "east": (1, 150)}, 3 * 9 + 2 * (12 - 4)),
    ],
)
def test_sites_and_their_power_follow_the_budget(tmp_path, budget, plan, saving):
    faster = {"station": "east", "charger_kw": 150, "site_cost": 15}
    candidates = pd.concat([SITES, offers(faster)])
    found = cosim.site(villages(tmp_path), budget=budget, candidates=candidates, **QUICK)
    assert added(found) == plan
    assert one(found.benefits, plan="plan")["saving"] == pytest.approx(saving)
    assert found.plan["cost"].sum() == 10 * len(plan) + 15 * (budget == 1000)


def test_the_benefit_is_that_of_compare_and_not_that_of_the_search(tmp_path):
    city = villages(tmp_path, count=6)
    found = cosim.site(city, budget=99, candidates=offers({"station": "hub", "max_chargers": 2}), **QUICK)
    assert added(found) == {"hub": (2, 50)}
    saving = one(found.benefits, plan="plan")["saving"]
    compared = cosim.compare(city, found.variants["built"], replications=10, workers=1)
    assert saving == pytest.approx(-one(compared.differences, measure="day_time_cost")["difference"])
    assert saving != pytest.approx(found.trials["search_saving"].max())


def test_stranded_drivers_count_at_their_price(tmp_path):
    """Those who find the charger taken leave at once, so a second one only makes the mean visit longer."""
    city = villages(tmp_path, count=8, patience_min=0)
    found = cosim.site(city, budget=10, candidates=offers({"station": "hub"}), unserved_min=100, **QUICK)
    served = -one(found.differences, scenario="plan", measure="unserved_vehicles")["difference"]
    lost_min = one(found.differences, scenario="plan", measure="lost_min")["difference"]
    assert served > 0
    assert 16 * lost_min == pytest.approx(served * (12 - 100))


def test_nothing_is_built_where_nothing_helps(tmp_path):
    found = cosim.site(villages(tmp_path, ""), budget=50, candidates=offers({"station": "hub"}), **QUICK)
    assert found.plan.empty
    assert found.variants["built"].behaviour.station_time
    assert "nothing is built" in found._repr_html_()
    assert "which yours do not" in " ".join(found.summary["notes"])
    assert "Before and after" not in (found.save(tmp_path / "out") / "report.html").read_text()


def test_a_saving_against_endless_queues_is_not_the_headline(tmp_path):
    """Thirty charges of 12 minutes in one hour, at one charger, wait about 145 minutes each."""
    found = cosim.site(villages(tmp_path, count=30), budget=20, candidates=SITES, **QUICK)
    assert "saving is overstated" in found._repr_html_()
    assert "years" not in found._repr_html_()


def test_a_site_that_nobody_picks_is_not_built(tmp_path):
    """The plain plan of nearest sites saves as much as any, but builds in west, where the fee is too high."""
    candidates = offers({"station": "west", "fee": 1000}, {"station": "east"})
    found = cosim.site(villages(tmp_path), budget=20, candidates=candidates, **QUICK)
    assert one(found.benefits, plan="nearest")["cost"] == 20
    assert added(found) == {"east": (1, 50)}


def test_a_plan_that_cannot_be_solved_is_passed_over(tmp_path, monkeypatch):
    solve_hours = variants.solve_hours

    def refuse_east(city, *arguments):
        if "east" in city.stations.ids:
            raise cosim.InfeasibleError("No room.")
        return solve_hours(city, *arguments)

    monkeypatch.setattr(variants, "solve_hours", refuse_east)
    with pytest.warns(cosim.CosimWarning, match="Passed over"):
        found = cosim.site(villages(tmp_path), budget=10, candidates=SITES, **QUICK)
    assert added(found) == {"west": (1, 50)}
    assert one(found.trials, status="infeasible")["reason"] == "No room."


def test_a_site_takes_its_bus_and_respects_the_grid(tmp_path):
    """Two sites differ only in their bus. Bus 18 is at the far end of the feeder, and has little room."""
    city = cosim.load(CASES / "feeder-town")
    sites = offers(
        *({"station": f"bus{bus}", "node": "C5", "bus": bus, "charger_kw": 350} for bus in (18, 2))
    )
    found = cosim.site(city, budget=30, candidates=sites, trials=1, workers=1)
    assert added(found) == {"bus2": (3, 350)}
    found.variants["built"].save(tmp_path / "built")
    built = cosim.load(tmp_path / "built")
    assert built.buses.ids[built.stations.bus[-1]] == "2"
    assert cosim.solve(built).bus_voltage["voltage_pu"].min() >= built.buses.min_pu.max() - 1e-5

    assert cosim.site(city, budget=10, candidates=sites[:1], **QUICK).plan.empty
    with pytest.warns(cosim.CosimWarning, match="without a bus put no load on the grid: bus18"):
        read_candidates(sites[:1].drop(columns="bus"), city)


def test_bad_calls_say_what_is_wrong(tmp_path):
    city = villages(tmp_path)
    with pytest.raises(cosim.InputError, match="9 buys nothing: the cheapest charger, at west, costs 10"):
        cosim.site(city, budget=9, candidates=SITES)
    for option in ({"budget": np.nan}, {"budget": -1}, {"trials": 0}, {"unserved_min": 0}):
        with pytest.raises(cosim.InputError, match=next(iter(option))):
            cosim.site(city, **{"budget": 10} | option)
    with pytest.raises(cosim.InfeasibleError, match="The city as it is cannot be solved"):
        cosim.site(city.changed({"stations.limit_kwh": 1}), budget=10, candidates=SITES)


def test_an_interrupted_search_resumes_on_the_same_candidates(tmp_path, monkeypatch):
    monkeypatch.setattr("cosim.results.store._write_report", lambda *_: None)
    city, options = villages(tmp_path / "town", count=3), {"budget": 20, **QUICK}

    def press_ctrl_c(stage, done, total):
        if stage.startswith("Simulating plans") and done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.site(city, candidates=SITES, out=tmp_path / "out", progress=press_ctrl_c, **options)
    with pytest.raises(cosim.InputError, match="inputs differ in: candidates"):
        cosim.site(city, candidates=SITES.assign(charger_cost=9), out=tmp_path / "out", **options)
    assert cosim.site(city, candidates=SITES, out=tmp_path / "out", **options).summary["resumed_parts"] == 2
    cosim.site(city, candidates=SITES, out=tmp_path / "fresh", **options)
    assert csv_bytes(tmp_path / "out") == csv_bytes(tmp_path / "fresh")


def test_the_command_proposes_sites_and_writes_a_map_that_keeps_names_as_text(tmp_path, capsys):
    name, out = "=<b>$x_$", tmp_path / "out"
    cosim.Scenario.from_tables(
        roads=pd.DataFrame([road("a", "b"), road("b", "a")]).assign(free_flow_min=9, capacity_veh_h=900),
        nodes=pd.DataFrame({"node": ["a", "b"], "lon": [8.0, 8.1], "lat": 47.0}),
        stations=villages(tmp_path / "other").tables()["stations"].assign(station=name, node="b"),
        fleet=pd.DataFrame([{"driver": 1, "hour": 8, "origin": "a", "value_of_time": 9, "energy_kwh": 9}]),
    ).save(tmp_path / "town")
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "site",
                str(tmp_path / "town"),
                *["--budget", "140000", "--trials", "1", "--workers", "1", "--out"],
                str(out),
            ]
        )
    said = capsys.readouterr().out
    assert stop.value.code == 0
    assert "heuristic" in said
    assert "95,000 + 40,000 at 150 kW" in said
    assert list(pd.read_csv(out / "plan.csv"))[:5] == [
        "station",
        "node",
        "charger_kw",
        "chargers_added",
        "cost",
    ]
    (feature,) = json.loads((out / "plan.geojson").read_text(encoding="utf-8"))["features"]
    assert (feature["geometry"]["coordinates"], feature["properties"]["charger_kw"]) == ([8, 47], 150)
    assert "<b>" not in (out / "report.html").read_text(encoding="utf-8")
    assert name not in set(pd.read_csv(out / "candidates.csv")["station"])
    again = cosim.site(
        tmp_path / "town", budget=140_000, candidates=out / "candidates.csv", trials=1, workers=1
    )
    pd.testing.assert_frame_equal(again.candidates, cosim.load_results(out).candidates, check_dtype=False)
