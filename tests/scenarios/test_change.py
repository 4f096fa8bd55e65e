import re
from dataclasses import replace

import numpy as np
import pytest

from scenarios.change import pick_types, with_value
from scenarios.errors import InputError
from scenarios.load import load
from tests.scenarios.helpers import FORMAT_1, assert_same


@pytest.fixture(scope="module")
def city():
    return load(FORMAT_1)


@pytest.fixture(scope="module")
def savannah():
    return load("savannah")


def tightness(scenario):
    game = scenario.at(20)
    return game.fleet.count @ game.fleet.energy_kwh / game.stations.limit_kwh.sum()


def test_growth_multiplies_sizes_and_nothing_else(city):
    alike = replace(city, fleet=replace(city.fleet, count=np.ones(len(city.fleet), np.int64)))
    small, large = alike.at(20), pick_types(alike, 20, 3, per_type=4).at(20)
    sizes = {
        "roads": ("capacity_veh_h", "background_veh_h", "limit_veh_h"),
        "stations": ("supply_kwh", "limit_kwh", "chargers"),
        "fleet": ("count",),
    }
    for name, columns in sizes.items():
        part = getattr(small, name)
        assert_same(getattr(large, name), replace(part, **{c: 4 * getattr(part, c) for c in columns}))


def test_picked_types_leave_the_city_as_tight(savannah):
    one, many = (pick_types(savannah, 20, 50, seed=3, per_type=n) for n in (1, 20_000))
    assert one.hours == [20] and len(set(one.fleet.ids)) == 50
    assert many.fleet.ids.tolist() == one.fleet.ids.tolist() and (many.fleet.count == 20_000).all()
    assert [tightness(one), tightness(many)] == pytest.approx([tightness(savannah)] * 2, rel=1e-12)
    assert pick_types(savannah, 20, 50, seed=4).fleet.ids.tolist() != one.fleet.ids.tolist()
    assert_same(pick_types(savannah, 20, 125).at(20), savannah.at(20))


def test_a_type_is_picked_in_proportion_to_its_count(city):
    picks = [pick_types(city, 8, 1, seed).fleet.ids[0] == "2" for seed in range(200)]
    assert np.mean(picks) == pytest.approx(0.75, abs=4 * np.sqrt(0.75 * 0.25 / 200))


def test_a_value_holds_in_every_hour_and_for_the_named_row_only(city):
    changed = with_value(city, "stations.7.limit_kwh", 99)
    assert (changed.station_values("limit_kwh") == [1400, 99, np.inf, np.inf]).all()
    assert city.station_values("limit_kwh")[20, 1] == 120


def test_a_relative_value_keeps_the_hourly_shape(city):
    changed = with_value(city, "roads.background_veh_h", 2, relative=True)
    np.testing.assert_array_equal(
        changed.road_values("background_veh_h"), 2 * city.road_values("background_veh_h")
    )
    assert with_value(city, "stations.chargers", 1.4, relative=True).stations.chargers.tolist() == [
        6,
        3,
        4,
        0,
    ]


def test_other_parts(city):
    assert (with_value(city, "fleet.value_of_time", 12).fleet.value_of_time == 12).all()
    assert with_value(city, "fleet.late.count", 5).fleet.count.tolist() == [1, 3, 1, 2, 1, 5]
    assert with_value(city, "behaviour.taper_to", 0.5).behaviour.taper_to == 0.5
    assert [one.share for one in with_value(city, "disruptions.Dom.share", 0.1).disruptions] == [
        0.1,
        0.1,
        0,
        0,
    ]


def test_the_number_of_drivers(savannah):
    before = np.bincount(savannah.fleet.hour)
    fewer, more = (with_value(savannah, "fleet.drivers", peak).fleet for peak in (65, 195))
    for fleet, factor in ((fewer, 0.5), (more, 1.5)):
        assert abs(np.bincount(fleet.hour, fleet.count) - factor * before).max() <= 0.5
    assert set(fewer.ids) < set(with_value(savannah, "fleet.drivers", 100).fleet.ids)
    assert_same(with_value(savannah, "fleet.drivers", 1, relative=True), savannah)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: with_value(s, "stations.Dom.limit", 1), "did you mean 'stations.limit_kwh'?"),
        (lambda s: with_value(s, "stations.Dome.fee", 1), "no station 'Dome'; did you mean 'Dom'?"),
        (lambda s: with_value(s, "stations.fee", -1), "stations.fee: -1 must not be negative"),
        (lambda s: with_value(s, "stations.fee", "1"), "is not a number"),
        (lambda s: with_value(s, "stations.chargers", 2.5), "must be a whole number"),
        (lambda s: with_value(s, "roads.capacity_veh_h", 0, relative=True), "must be at least 0.001"),
        (lambda s: with_value(s, "disruptions.10.end_h", 8), "must end after it starts"),
        (lambda s: pick_types(s, 20, 4), "hour 20 has 3 drivers"),
        (lambda s: pick_types(s, 3, 1), "hour 3 has no drivers"),
    ],
)
def test_bad_changes(city, change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        change(city)
