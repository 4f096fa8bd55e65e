"""The view of `solve`."""

from collections.abc import Iterable

import numpy as np

from cosim.common.findings import Findings
from cosim.common.words import clock, energy, figure, number, percent, periods, some
from cosim.views.day import charts, shared, shared_blocks
from cosim.views.day.city_map import CityMap
from cosim.views.day.hours import Day
from cosim.views.day.sentences import MOST_DESCRIBED, certified, over_limit, policy, share_of_stations
from cosim.views.day.stations import short_table, station_table, worst_hours
from cosim.views.kit.blocks import Answer, Section, Table


def answer(results: Findings) -> Answer:
    """Where limits bind, and what it takes to keep them."""
    day = Day(results)
    ids, over = day.labels, over_limit(day)
    binding = over if over.any() else day.has_own_surcharge
    pressed = [int(each) for each in day.ranking if binding[:, each].any()]
    if over.any():
        headline = f"Expected load passes the limit at {share_of_stations(day, len(pressed))}."
    elif pressed:
        headline = f"It takes a surcharge to keep the limit at {share_of_stations(day, len(pressed))}."
    else:
        headline = "No station needs a surcharge to keep its expected load within limits."
    sentences = [
        f"{ids[each]} {'passes its limit' if over.any() else 'needs a surcharge'} in "
        f"{periods(np.compress(binding[:, each], day.hours).tolist())}, "
        f"with up to {number(day.expected_kwh[binding[:, each], each].max())} kWh expected in an hour."
        for each in pressed[:MOST_DESCRIBED]
    ]
    if rest := pressed[MOST_DESCRIBED:]:
        sentences.append(f"The same holds at times for {some(ids[rest].tolist())}.")
    if day.city.behaviour.station_time:
        wait_min = 60 * day.stations("station_load", "expected_wait_h") * (day.expected_kwh > 0)
        row, station = np.unravel_index(wait_min.argmax(), wait_min.shape)
        sentences.append(
            f"Drivers count their time at the station. The longest wait that they accept is "
            f"{number(wait_min.max(), 1)} min, at {ids[station]} in {periods([day.hours[row]])}."
        )
    if day.shares_limits:
        of_stations = [headline.replace("the limit at", "a station's own limit at")] * bool(pressed)
        headline, sentences = shared.headline(day), [*shared.sentences(day), *of_stations, *sentences]
    sentences += [*policy(day), "These are expected loads. A run shows how real ones scatter around them."]
    key_figures = [
        (number(day.vehicles), "vehicles"),
        (energy(day.expected_kwh.sum()), "expected in all"),
        (clock(day.hours[day.busiest]), "begins the busiest hour"),
        (figure(day.surcharge_per_kwh.max()), "per kWh is the highest surcharge"),
    ]
    return Answer(headline, sentences, key_figures, [certified(day)])


def digest(results: Findings) -> list[Table]:
    """Each station in its tightest hour."""
    ranks = [
        column
        for column in ("margin_kwh", "surcharge_per_kwh", "expected_kwh")
        if column in results.station_load
    ]
    shown = worst_hours(results.station_load, ranks)
    columns: dict[str, Iterable[str]] = {
        "expected\nkWh": map(number, shown["expected_kwh"]),
        "limit\nkWh": map(number, shown["limit_kwh"]),
        "price\nper kWh": (number(price, 3) for price in shown["price_per_kwh"]),
        "surcharge\nper kWh": (number(price, 3) for price in shown["surcharge_per_kwh"]),
    }
    if shown.get("expected_wait_h", np.zeros(0)).any():
        columns["wait\nmin"] = (number(60 * wait_h, 1) for wait_h in shown["expected_wait_h"])
    if "margin_kwh" in shown:
        columns["margin\nkWh"] = map(number, shown["margin_kwh"])
        columns["overload\nodds"] = (percent(odds, 1) for odds in shown["exact_overload_probability"])
    day = Day(results)
    return [*shared_blocks.digest(day), short_table(day, shown, columns, "tightest")]


def sections(results: Findings) -> list[Section]:
    day = Day(results)
    has_odds = np.isfinite(day.odds).any() and not day.has_no_limits
    grids = [charts.overloads] * int(has_odds) + [charts.fullness] * day.is_about_time
    return [
        *([shared_blocks.section(day)] if day.shares_limits else []),
        Section("Map", [CityMap(day)]),
        Section("Stations", [*(grid(day) for grid in grids if len(day.hours) > 1), station_table(day)]),
        Section("Load", [charts.demand(day)]),
        *([Section("Waits", [charts.waits(day)])] if day.simulated else []),
        Section("Prices", [charts.prices(day)]),
        *([] if day.options.get("strategies") else [Section("Convergence", [charts.convergence(day)])]),
    ]
