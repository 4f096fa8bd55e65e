"""What reports say and draw."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.common.words import percent, periods
from cosim.views.kit.style import render
from tests.cosim.day.town import town
from tests.cosim.report.cities import many_stations, with_bends
from tests.cosim.report.pages import data_of, text_of, written


def test_a_wait_that_is_rough_in_each_hour_but_sound_over_the_day_is_named(queueing):
    waits, totals = queueing.waits.copy(), queueing.station_totals.assign(wait_min_rough=False)
    near = waits["station"] == "near"
    waits["wait_min"], waits["wait_min_rough"], totals["wait_min"] = (
        np.where(near, 12.0, 2.0),
        near,
        [9.0, 2.0],
    )
    told = replace(
        queueing, tables={**queueing.tables, "waits": waits, "station_totals": totals}
    )._repr_html_()
    assert "waits are longest at near, over the day: 9" in told


def test_the_answer_says_where_when_how_often_and_how_long(queueing, saved):
    text, near = text_of(saved), queueing.station_totals.iloc[0]
    excess = queueing.violations.query("station == 'near'")["exact_mean_excess_kwh"].sum()
    assert (
        f"near overloads on {near['exact_overload_probability']:.0%} of days, mostly in 21:00–24:00, "
        f"by {excess:.0f} kWh on an average day."
    ) in text
    worst = queueing.waits.sort_values(["wait_min_rough", "wait_min"], ascending=[False, True]).iloc[-1]
    assert f"are longest at {worst['station']}, for those who set out in {worst['hour']}:00" in text
    assert "traffic on 1 road within limits" in text
    for fact in (queueing.summary["command"], "seed 0", f"cosim version {cosim.__version__}"):
        assert fact in text


TIGHT = {"limits": (190, 400)}  # Below the chargers' power, so that the limit is the news.


@pytest.mark.parametrize(
    ("changes", "options", "said"),
    [
        ({"limits": ("", "")}, {}, "Every driver is served"),
        ({"limits": (900, 900), "chargers": (40, 40)}, {}, "Each station keeps its limit"),
        ({"limits": (900, 900), "chargers": (40, 40)}, {"hour": 22}, "No driver had to wait"),
        (TIGHT, {"limits": False, "keep_trips": "all"}, "even the expected load passes them"),
        (TIGHT, {"limits": False, "sampling": "coordinated", "replications": 1}, "on the one day"),
        ({}, {}, "no meter exceeds one"),
        (TIGHT, {"closed_loop": True}, "Odds are from 2 simulated days"),
        ({"limits": (300, 400)}, {"risk": 0.3}, "risk of an overload within 30%"),
        ({}, {"method": "paper", "hour": 21}, "Convergence"),
    ],
)
@pytest.mark.filterwarnings("ignore::scenarios.errors.CosimWarning")
def test_every_kind_of_run_is_put_in_words(tmp_path, changes, options, said):
    results = cosim.run(town(tmp_path, **changes), **{"replications": 2, "workers": 1} | options)
    text = text_of(written(results, tmp_path / "page"))
    assert said in text
    assert not {"nan", "None", "inf"} & set(text.replace(".", " ").replace("%", " ").split())


def test_other_results_have_reports_and_figures(queueing, tmp_path):
    city = queueing.scenario
    kinds = {
        "to keep the limit at 1 of 2 stations": (
            cosim.solve(city),
            ["map", "demand", "prices", "convergence"],
        ),
        "Chargers fall short": (cosim.size(city, replications=3, workers=1), ["chargers"]),
        "Driver ann": (cosim.explain(queueing, "ann"), []),
        "holds 1 table": (cosim.Results("new", None, {}, {"some": pd.DataFrame({"x": [1]})}), []),
    }
    for said, (results, names) in kinds.items():
        assert said in text_of(written(results, tmp_path))
        assert said in results._repr_html_()
        assert list(results.figures()) == names


def test_figures_and_page_draw_the_tables_numbers_with_units(queueing, saved):
    figures, charts = queueing.figures(), data_of(saved)["charts"]
    assert list(figures) == ["map", "overloads", "demand", "waits", "prices", "convergence"]
    far = queueing.violations.query("station == 'far'")
    lines = {line.get_label(): line.get_ydata() for line in figures["demand"].axes[1].lines}
    in_page = {series["label"]: series for series in charts["demand"]["panels"][1]["series"]}
    for label, column in (("Expected", "expected_kwh"), ("Realized mean", "mean_kwh")):
        assert lines[label] == pytest.approx(far[column].to_numpy())
        assert in_page[label]["y"] == pytest.approx(far[column].to_numpy(), rel=1e-6)
    assert in_page["Realized, ± 2 sd"]["y"] == pytest.approx(list(far["mean_kwh"] + 2 * far["sd_kwh"]))
    for name, chart in charts.items():
        assert figures[name].axes[0].get_ylabel() == chart["y_label"]
        assert chart["y_label"].endswith(")")


def test_hours_without_drivers_are_gaps(tmp_path):
    chart = data_of(written(cosim.solve(many_stations(tmp_path, 2)), tmp_path / "page"))["charts"]["demand"]
    values = chart["panels"][0]["series"][0]["y"]
    assert [hour for hour, value in zip(chart["x"], values, strict=True) if value is not None] == [7, 8, 17]


def test_names_stay_text_in_figures_and_notebooks(tmp_path):
    results = cosim.run(town(tmp_path, stations=("<script>", "$x_$"), **TIGHT), replications=2, workers=1)
    figures = results.figures()
    assert [axes.get_title("left") for axes in figures["demand"].axes] == ["<script>", "$x_$"]
    for name in ("map", "overloads", "demand"):
        assert render(figures[name], "png", dpi=30).startswith(b"\x89PNG")  # As mathtext, $x_$ would raise.
    assert "&lt;script&gt; overloads" in results._repr_html_()
    assert "<script" not in results._repr_html_()


def test_a_vehicle_drives_from_its_origin_to_its_station_in_its_time(queueing, saved):
    city_map = data_of(saved)["map"]
    start, points = city_map["replay"]["vehicles"].values()
    points, trips = points.reshape(-1, 3), queueing.trips.sort_values("depart_h")
    first, last = points[start[:-1].astype(int)], points[start[1:].astype(int) - 1]
    order = first[:, 2].argsort()
    stations = city_map["stations"]["at"].reshape(-1, 2)
    assert first[order, 2] == pytest.approx(trips["depart_h"].to_numpy())
    assert last[order, 2] == pytest.approx(trips["arrive_h"].to_numpy())
    assert (last[order, :2] == stations[(trips["station"] == "far").to_numpy(int)]).all()
    assert not np.ptp(first[:, :2], axis=0).any()


def test_a_huge_day_stays_under_ten_megabytes_and_says_what_it_leaves_out(tmp_path):
    """A small run's tables are blown up to 24 hours and 100,000 trips, with no two numbers alike."""
    small = cosim.run(many_stations(tmp_path, 100, side=100), hour=17, replications=1, workers=1)
    rng = np.random.default_rng(0)

    def all_day(table):
        day = pd.concat([table.assign(hour=hour) for hour in range(24)], ignore_index=True)
        return day.assign(**{name: rng.random(len(day)) for name in day.select_dtypes(float)})

    hourly = ("station_load", "road_flow", "violations", "road_violations", "waits", "convergence")
    tables = {name: all_day(small.tables[name]) for name in hourly}
    route = "|".join(small.scenario.roads.ids[:40])
    tables["trips"] = small.trips.sample(100_000, replace=True, random_state=0).assign(route=route)
    hours = [small.summary["hours"][0] | {"hour": hour} for hour in range(24)]
    small = replace(small, scenario=with_bends(small.scenario))
    huge = replace(small, summary=small.summary | {"hours": hours}, tables=small.tables | tables)

    folder = written(huge, tmp_path / "page")
    assert len(small.scenario.roads) > 39_000
    assert (folder / "report.html").stat().st_size < 10_000_000
    assert "of the 100,000 vehicles that drive" in text_of(folder)
    assert "Only the 10,000 roads" in text_of(folder)
    assert "bends are smoothed" in text_of(folder)


def test_words():
    assert periods([7, 16, 17, 23]) == "07:00–08:00, 16:00–18:00 and 23:00–24:00"
    assert [percent(share) for share in (0, 1e-9, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]
