"""The page as a reader uses it. The fixture `page` fails on any console message or request."""

from dataclasses import replace

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

import cosim
from tests.cosim.day.town import town
from tests.cosim.report.cities import many_stations, without_coordinates
from tests.cosim.report.pages import written


def row(table, **keys):
    return table.loc[(table[list(keys)] == list(keys.values())).all(axis=1)].iloc[0]


def after(label, tooltip):
    return float(tooltip.split(label)[1].split()[0])


def test_the_slider_shows_each_hours_loads_and_flows(page, tmp_path):
    results = cosim.solve(many_stations(tmp_path, 3))
    page.open(written(results, tmp_path / "page"))
    pictures = set()
    for key, hour in ((Keys.HOME, 7), (Keys.RIGHT, 8), (Keys.RIGHT, 17)):
        page.find("#hour").send_keys(key)
        assert page.text("#clock") == f"{hour:02d}:00–{hour + 1:02d}:00"
        expected = row(results.station_load, hour=hour, station="S0")["expected_kwh"]
        assert page.text("#station-list").startswith(f"S0 {expected:,.0f} of")
        pictures.add(page.pixels("roads"))
    assert len(pictures) == 3


def test_hovering_gives_the_figures_of_stations_roads_and_charts(page, queueing, saved):
    page.open(saved)
    page.find("#hour").send_keys(Keys.END)
    near = row(queueing.violations, hour=23, station="near")
    tooltip = page.point_at_station(0)
    assert tooltip.startswith("Station near, 23:00–24:00")
    assert f"Expected load {near['expected_kwh']:.0f} kWh" in tooltip
    assert f"Risk of an overload {near['exact_overload_probability']:.0%}" in tooltip

    road = row(queueing.road_flow, hour=23, road="HB")
    x1, y1, x2, y2 = page.run("return cityMap.roads.onScreen(cityMap.roads.ids.indexOf('HB'), 2)")
    tooltip = page.point_at("#markers", (x1 + x2) / 2, (y1 + y2) / 2)
    assert tooltip.startswith("Road HB")
    assert "Limit 5 veh/h" in tooltip
    for label, column in (("Toll", "toll"), ("Travel time", "travel_min"), ("All traffic", "flow_veh_h")):
        assert after(label, tooltip) == pytest.approx(road[column], rel=0.006)
    assert page.point_at("#markers", 60, 500) == ""

    near = row(queueing.violations, hour=22, station="near")
    tooltip = page.point_at("[data-chart=demand] svg")
    assert after("Realized mean", tooltip) == pytest.approx(near["mean_kwh"], abs=0.5)
    assert after("Limit", tooltip) == 150


def test_the_replay_plays_pauses_and_ends(page, saved):
    page.open(saved)
    period, still = page.text("#clock"), page.pixels("markers")
    page.find("#play").click()
    page.wait_until(lambda: page.text("#clock") > period[:3] + "00")
    page.find("#play").click()
    assert page.text("#play") == "Play"
    assert page.pixels("markers") != still

    page.find("#moment").send_keys(Keys.END, Keys.LEFT)
    page.find("#speed").send_keys("60")
    page.find("#play").click()
    page.wait_until(lambda: page.text("#play") == "Play")
    assert page.text("#station-list") == "near 0 of 2 far 0 of 3"
    page.find("#stop").click()
    assert page.text("#list-title") == "Expected load"


def test_the_replay_shows_the_vehicles_and_queues_of_the_trips(page, queueing, saved):
    page.open(saved)
    trips, seen = queueing.trips, np.zeros(2)
    frames, start, end = page.run("const {frames, start, end} = cityMap.replay; return [frames, start, end]")
    for moment in np.linspace(start, end, frames)[5::37]:
        driving, waiting = page.run(
            "const {replay} = cityMap; replay.goTo(arguments[0]);"
            "return [[...replay.driving()].length, replay.counts().waiting[1]]",
            moment,
        )
        assert driving == len(trips.query("depart_h <= @moment < arrive_h"))
        assert waiting == len(trips.query("station == 'far' and arrive_h <= @moment < plug_in_h"))
        assert (f"{waiting} waiting" in page.all(".station")[1].text) == (waiting > 0)
        seen += [driving, waiting]
    assert seen.all()


def test_the_map_zooms_moves_and_fits_again(page, saved):
    page.open(saved)
    whole = page.pixels("roads")
    page.find("#zoom-in").click()
    zoomed = page.pixels("roads")
    ActionChains(page.browser, duration=0).drag_and_drop_by_offset(page.find("#markers"), 40, 30).perform()
    assert len({whole, zoomed, page.pixels("roads")}) == 3
    page.find("#zoom-fit").click()
    assert page.pixels("roads") == whole


@pytest.mark.parametrize("names", [("<script>", "</script><!--"), ("=1+1", "$x_$"), ("<i>a", "{{ 1 }}")])
def test_names_stay_text(page, tmp_path, names):
    results = cosim.run(town(tmp_path, stations=names, limits=(190, 400)), replications=2, workers=1)
    page.open(written(results, tmp_path / "page"))
    assert page.text("#answer li").startswith(f"{names[0]} overloads")
    for selector in (".station b", ".grid tbody th", ".rows td:first-child", "[data-chart=demand] h3"):
        assert tuple(each.text for each in page.all(selector)) == names
    assert page.point_at_station(1).startswith(f"Station {names[1]},")
    assert len(page.all("script")) == 2


def test_many_stations_without_coordinates_fit_a_narrow_window(page, tmp_path):
    results = cosim.run(without_coordinates(many_stations(tmp_path, 15)), replications=2, workers=1)
    metrics = {"width": 380, "height": 800, "deviceScaleFactor": 2, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    try:
        page.open(written(results, tmp_path / "page"))
        assert page.run("return document.documentElement.scrollWidth") <= 380
        assert "a layout by driving times" in page.text("#section-map")
        assert len(page.all("[data-chart=demand] svg")) == 12
        assert "12 of 15 stations" in page.text("[data-chart=demand] button")
        page.find("[data-chart=demand] button").send_keys(Keys.ENTER)
        assert len(page.all("[data-chart=demand] svg")) == 15
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


@pytest.mark.parametrize(
    ("fleet", "said"),
    [
        ({"origin": 1, "energy_kwh": 0.0}, "No driver had to wait"),  # Nobody drives or charges.
        ({"patience_min": 5.0}, "queue only at the last station"),
    ],
)
def test_days_without_driving_or_patience_can_be_replayed(page, tmp_path, fleet, said):
    city = town(tmp_path, chargers=(1, 3))
    columns = {name: np.full(len(city.fleet), value) for name, value in fleet.items()}
    results = cosim.run(replace(city, fleet=replace(city.fleet, **columns)), replications=2, workers=1)
    page.open(written(results, tmp_path / "page"))
    page.find("#play").click()
    page.wait_until(lambda: not page.text("#clock").endswith(":00"))
    assert said in page.text("main")
    assert len(results.figures()) == 9


def test_a_study_shows_its_findings_and_figures(page, queueing, tmp_path):
    results = cosim.study_policies(queueing.scenario, hour=21, replications=3, workers=1, out=tmp_path)
    page.open(tmp_path)
    assert page.text("#answer li").startswith("Variable pricing")
    widths = page.run("return [...document.images].map((image) => image.naturalWidth)")
    assert len(widths) == len(results.figures()) == len(list(tmp_path.glob("figures/*.pdf")))
    assert all(widths)
