"""What the answers of `solve` and `run` both say."""

from collections.abc import Iterator

import numpy as np

from cosim.common.words import counted, figure, number
from cosim.views.day.hours import Day

MOST_DESCRIBED = 4
AT_LIMIT = 1e-4  # An expected load within this share of its limit is at the limit.


def share_of_stations(day: Day, count: int) -> str:
    return f"{count:,} of {counted(len(day.city.stations), 'station')}"


def over_limit(day: Day) -> np.ndarray:
    return day.expected_kwh > day.limit_kwh * (1 + AT_LIMIT) + AT_LIMIT


def policy(day: Day) -> Iterator[str]:
    tolls = day.roads("road_flow", "toll")
    if tolled := int((tolls > 0).any(axis=0).sum()):
        yield (
            f"Tolls of up to {figure(tolls.max())} per vehicle keep the expected traffic on "
            f"{counted(tolled, 'road')} within limits."
        )
    if "risk_cost" in day.results.tables:
        cost = day.results.risk_cost.sum()
        yield (
            f"Keeping each hour's risk of an overload within {100 * day.options['risk']:g}% costs drivers "
            f"{number(cost['total'] / max(day.vehicles, 1), 2)} per vehicle and {number(cost['total'], 2)} "
            f"in all, of which {number(cost['tolls'], 2)} is tolls and surcharges."
        )
        if margin := day.results.road_flow["margin_veh_h"].max():
            yield f"Roads get margins of up to {margin:,.1f} vehicles per hour."


def certified(day: Day) -> str:
    residual = max(entry["residual"] for entry in day.results.summary["hours"])
    if day.options.get("strategies"):
        return "The strategies were given, not solved for, and there are no tolls or surcharges."
    return f"The equilibrium is certified to {residual:.1e}."
