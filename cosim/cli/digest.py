"""The few lines that `solve` and `run` print of their results."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from cosim.cli.terminal import number, paragraph, percent, say, table
from cosim.words import counted, listed

if TYPE_CHECKING:
    from pandas import DataFrame

    from cosim.results import Results

_MOST_STATIONS = 12


def show_solve(results: Results) -> None:
    """Each station in its tightest hour."""
    say(_heading(results))
    ranks = [
        column
        for column in ("margin_kwh", "surcharge_per_kwh", "expected_kwh")
        if column in results.station_load
    ]
    shown = _worst_hours(results.station_load, ranks)
    columns = {
        "expected\nkWh": map(number, shown["expected_kwh"]),
        "limit\nkWh": map(number, shown["limit_kwh"]),
        "price\nper kWh": (number(price, 3) for price in shown["price_per_kwh"]),
        "surcharge\nper kWh": (number(price, 3) for price in shown["surcharge_per_kwh"]),
    }
    if "margin_kwh" in shown:
        columns["margin\nkWh"] = map(number, shown["margin_kwh"])
        columns["overload\nodds"] = (percent(odds, 1) for odds in shown["exact_overload_probability"])
    _station_table(results, shown, columns, "tightest")
    _closing(results, [])


def show_run(results: Results) -> None:
    """Each station in the hour in which it is most often overloaded, and the day in a few sentences."""
    options = results.summary["options"]
    say(f"{_heading(results)}, {counted(options['replications'], 'replication')}, seed {options['seed']}")
    keys = ["hour", "station"]
    cells = results.violations.merge(results.waits, on=keys)
    cells = cells.merge(results.station_load.filter([*keys, "margin_kwh"]), on=keys)
    odds = (
        "overload_probability"
        if cells["exact_overload_probability"].isna().any()
        else "exact_overload_probability"
    )
    shown = _worst_hours(cells.assign(odds=cells[odds].round(3)), ["odds", "expected_kwh"])
    columns = {
        "limit\nkWh": map(number, shown["limit_kwh"]),
        **({"margin\nkWh": map(number, shown["margin_kwh"])} if "margin_kwh" in shown else {}),
        "expected\nkWh": map(number, shown["expected_kwh"]),
        "realized\nkWh ± sd": map(_mean_and_sd, shown["mean_kwh"], shown["sd_kwh"]),
        "overloaded\n(95% CI)": map(
            _chance, *(shown[f"overload_{end}"] for end in ("probability", "low", "high"))
        ),
        "exact\nodds": map(percent, shown["exact_overload_probability"]),
        "wait, min\nmean / p95": map(_waits, shown["wait_min"], shown["wait_p95_min"]),
    }
    _station_table(results, shown, columns, "most often overloaded")
    _closing(
        results,
        [
            *_service(results.summary["day"]),
            *_longest_waits(results.waits),
            *_road_overloads(results.road_violations),
        ],
    )


def _heading(results: Results) -> str:
    hours = results.summary["hours"]
    when = f"hour {hours[0]['hour']}" if len(hours) == 1 else f"{len(hours)} hours"
    vehicles = counted(_vehicles(results), "vehicle")
    return f"{results.summary['inputs']['scenario']}: {vehicles} in {when}"


def _worst_hours(cells: DataFrame, ranks: list[str]) -> DataFrame:
    """Each station's first hour by these columns. If stations are many, only the first of them likewise."""
    worst = cells.sort_values(ranks, ascending=False, kind="stable").drop_duplicates("station")
    if len(worst) > _MOST_STATIONS:
        return worst.head(_MOST_STATIONS)
    return worst.set_index("station").loc[cells["station"].unique()].reset_index()


def _station_table(results: Results, shown: DataFrame, columns: dict[str, Any], worst: str) -> None:
    several_hours, stations = len(results.summary["hours"]) > 1, results.summary["inputs"]["stations"]
    say()
    if len(shown) < stations:
        say(f"The {len(shown)} {worst} of {stations:,} stations{', each in its worst hour' * several_hours}:")
    elif several_hours:
        say("Each station in its worst hour:")
    columns = {"station": shown["station"], **({"hour": shown["hour"]} if several_hours else {}), **columns}
    table(list(columns), zip(*columns.values(), strict=True))
    say()


def _closing(results: Results, sentences: list[str]) -> None:
    residual = max(entry["residual"] for entry in results.summary["hours"])
    certified = f"The equilibrium is certified to {residual:.1e}."
    for sentence in (*sentences, *_tolls(results), *_safety(results), certified, *results.summary["notes"]):
        paragraph(sentence)


def _service(day: dict[str, Any]) -> Iterable[str]:
    if (travel := day["travel_min"]) is not None:
        yield f"Drives take {travel:,.1f} min on average; {day['expected_travel_min']:,.1f} were expected."
    if (wait := day["wait_min"]) is not None:
        yield f"Waits take {wait:,.1f} min on average, and 95% are within {day['wait_p95_min']:,.1f} min."
    if unserved := day["unserved_vehicles"]:
        yield f"On average, {unserved:,.1f} vehicles leave without their energy."


def _longest_waits(waits: DataFrame) -> Iterable[str]:
    """The table shows the hours with most overloads, and these need not be the ones with queues."""
    longest = (
        waits[waits["wait_min"] >= 1].sort_values("wait_min", ascending=False).drop_duplicates("station")
    )
    places = [
        f"{row.wait_min:,.0f} min at {row.station} in hour {row.hour}" for row in longest.head(3).itertuples()
    ]
    if places:
        yield f"The longest mean waits are {listed(places)}."


def _road_overloads(roads: DataFrame) -> Iterable[str]:
    if roads["overload_probability"].any():
        worst = roads.loc[roads["overload_probability"].idxmax()]
        yield (
            f"The road most often over its limit is {worst['road']}, in hour {worst['hour']}: "
            f"{percent(worst['overload_probability'])} of replications."
        )


def _tolls(results: Results) -> Iterable[str]:
    tolled = results.road_flow[results.road_flow["toll"] > 0]
    if len(tolled):
        roads = counted(tolled["road"].nunique(), "road")
        yield f"Tolls of up to {tolled['toll'].max():,.3g} keep {roads} within limits."


def _safety(results: Results) -> Iterable[str]:
    if "risk_cost" not in results.tables:
        return
    if margin := results.road_flow["margin_veh_h"].max():
        yield f"Roads get margins of up to {margin:,.1f} vehicles per hour."
    cost, risk = results.risk_cost.sum(), results.summary["options"]["risk"]
    each = cost["total"] / max(_vehicles(results), 1)
    yield (
        f"Keeping the risk at {100 * risk:g}% costs drivers {each:z,.2f} per vehicle and "
        f"{cost['total']:z,.2f} in all, of which {cost['tolls']:z,.2f} is tolls and surcharges."
    )


def _vehicles(results: Results) -> int:
    return sum(entry["vehicles"] for entry in results.summary["hours"])


def _mean_and_sd(mean: float, sd: float) -> str:
    return f"{number(mean)} ± {number(sd):>3}".removesuffix(" ±   -")


def _chance(share: float, low: float, high: float) -> str:
    return f"{percent(share)} " + f"({100 * low:.0f}-{100 * high:.0f})".rjust(7)


def _waits(mean: float, longest: float) -> str:
    return f"{number(mean)} / {number(longest):>3}"
