"""Groups and the grid in words, for `solve` and `run`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cosim.common.rows import one, where
from cosim.common.words import counted, energy, figure, number, percent, periods, some, with_interval
from cosim.day.elements import ANY_LIMIT
from cosim.views.day.hours import NOTABLE_ODDS, Day
from cosim.views.day.sentences import AT_LIMIT, MOST_DESCRIBED


def capital(name: str) -> str:
    return name[:1].upper() + name[1:]


def amount(value: float, unit: str) -> str:
    return f"{number(value, 4 if unit == 'pu' else 0)} {unit}" if np.isfinite(value) else "–"


def elements(day: Day) -> pd.DataFrame:
    """The rows of `shared_totals` that have limits, those that are passed most often and longest first."""
    totals = day.results.shared_totals
    limited = totals[totals["element"].isin(day.results.shared_limits["element"])]
    return limited.sort_values(
        ["violation_probability", "length_min", "depth"], ascending=False, kind="stable"
    )


def passed(day: Day) -> pd.DataFrame:
    """The rows of `shared_limits` in which even the expected load passes the limit, the worst first."""
    rows = day.results.shared_limits
    over = (rows["expected_kwh"] - rows["limit_kwh"]).sort_values(ascending=False)
    return rows.loc[over.index][over > AT_LIMIT * (rows["limit_kwh"][over.index].abs() + 1)]


def headline(day: Day) -> str:
    if day.results.shared_limits.empty:
        return "No bus or line of the grid has a limit."
    subject = "a shared limit" if day.city.groups else "a limit of the grid"
    limits = "the shared limits" if day.city.groups else "the grid's limits"
    if day.simulated:
        days, row = day.options["replications"], one(day.results.shared_totals, element=ANY_LIMIT)
        if not row["violation_probability"]:
            return f"Charging never passed {subject} in {counted(days, 'simulated day')}."
        how_often = f"on {percent(row['violation_probability'])} of days" if days > 1 else "on the one day"
        return f"The load passes {subject} {how_often}, for {number(row['length_min'])} min on such a day."
    if len(rows := passed(day)):
        return (
            f"Expected load passes {subject} in {_hours(rows)}, at {some(rows['element'].unique().tolist())}."
        )
    if len(rows := day.results.shared_surcharges):
        return f"It takes surcharges to keep {limits} in {_hours(rows)}."
    return f"No surcharge is needed to keep {limits}."


def sentences(day: Day) -> Iterator[str]:
    if day.simulated:
        yield from _violations(day)
    yield from _surcharges(day)
    if day.city.buses and day.results.bus_voltage["voltage_pu"].notna().all():
        yield from _grid(day)


def notes(day: Day) -> list[str]:
    quarters = "Shared limits are judged on the metered power of each quarter of an hour."
    by_flow = " The grid's figures are from AC power flow." * bool(day.city.buses)
    return [quarters + by_flow] * day.simulated


def _hours(rows: pd.DataFrame) -> str:
    return periods(sorted(set(rows["hour"].tolist())))


def _violations(day: Day) -> Iterator[str]:
    ranked, hourly = elements(day), day.results.shared_violations
    for unit in ("pu", "kVA", "kW"):
        rows = ranked[(ranked["unit"] == unit) & (ranked["violation_probability"] > 0)]
        if rows.empty:
            continue
        worst, *others = rows.itertuples()
        own = where(hourly, element=worst.element)
        odds = own["violation_probability"]
        when = f", mostly in {_hours(own[odds >= odds.max() / 2])}" if odds.any() else ", outside these hours"
        limit = f"{worst.limit:,.7g} {unit}" if np.isfinite(worst.limit) else "its limit"
        depth = f", by {figure(worst.depth, 2)} {unit} at its worst" if np.isfinite(worst.depth) else ""
        notable = [each.element for each in others if each.violation_probability >= NOTABLE_ODDS]
        more = f" Limits are also passed at {some(notable)}." * bool(notable)
        yield (
            f"{capital(worst.element)} {'falls below' if unit == 'pu' else 'carries more than'} {limit} on "
            f"{percent(worst.violation_probability)} of days ({percent(worst.violation_low)} to "
            f"{percent(worst.violation_high)}){when}: on such a day for "
            f"{number(worst.length_min)} min{depth}.{more}"
        )
    by_hour = hourly[hourly["element"].isin(ranked["element"])]
    if by_hour["overload_probability"].any():
        top = by_hour.loc[by_hour["overload_probability"].idxmax()]
        yield (
            "By the energy that an hour's drivers ask for, which is what surcharges and a risk act on, the "
            f"odds are highest at {top['element']} in {periods([top['hour']])}: "
            f"{percent(top['overload_probability'])}."
        )


def _surcharges(day: Day) -> Iterator[str]:
    parts, labels = day.results.shared_surcharges, dict(zip(day.city.stations.ids, day.labels, strict=True))
    highest = parts.sort_values("surcharge_per_kwh", key=abs, ascending=False, kind="stable").drop_duplicates(
        "element"
    )
    if day.simulated and len(highest):
        most = max(day.shared_surcharge_per_kwh.flat, key=abs)
        kind = "Surcharges" if most > 0 else "Discounts"
        yield (
            f"{kind} of up to {figure(abs(most), 2)} per kWh hold the expected "
            f"load within the limits of {some(highest['element'].tolist())}, in {_hours(parts)}."
        )
        return
    for row in highest.head(MOST_DESCRIBED).itertuples():
        effect = "adds most" if row.surcharge_per_kwh > 0 else "takes most off the price"
        yield (
            f"{capital(row.element)} binds in {_hours(where(parts, element=row.element))}. It "
            f"{effect} at {labels[row.station]}: "
            f"up to {figure(abs(row.surcharge_per_kwh), 2)} per kWh."
        )
    if rest := highest["element"].tolist()[MOST_DESCRIBED:]:
        yield f"Surcharges also come from {some(rest)}."


def _grid(day: Day) -> Iterator[str]:
    results = day.results
    if not day.simulated:
        low = results.bus_voltage.round(5).sort_values(["voltage_pu", "base_voltage_pu"]).iloc[0]
        yield (
            f"The lowest expected voltage is {amount(low['voltage_pu'], 'pu')}, at bus {low['bus']} in "
            f"{periods([low['hour']])}. Without charging it would be {amount(low['base_voltage_pu'], 'pu')}."
        )
        yield f"The grid loses {energy(results.line_flow['loss_kw'].sum())} at the expected loads."
    elif np.isfinite(day.totals["loss_kwh"]):
        realized = with_interval(*(day.totals[f"loss_kwh{end}"] for end in ("", "_low", "_high")))
        yield (
            f"The grid loses {realized} kWh, against {figure(day.totals['expected_loss_kwh'])} at the "
            f"expected loads and {figure(day.totals['base_loss_kwh'])} without charging."
        )
    if len(room := results.hosting_capacity.dropna(subset="hosting_kw")):
        tried = results.hosting_capacity["bus"].nunique()
        among = f" of the {tried:,} that were tried" * (tried < len(day.city.buses))
        least = room.loc[room["hosting_kw"].idxmin()]
        yield (
            f"Bus {least['bus']} has the least hosting capacity{among}: "
            f"{number(least['hosting_kw'])} kW beside the base load, in {periods([least['hour']])}."
        )
