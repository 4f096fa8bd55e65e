"""What a new scenario's stations cost, where their list does not say."""

import pandas as pd

from scenarios.importers.registers import PRICES

BASE_PRICE_PER_KWH = 0.30
PRICE_RISE_PER_KWH = 0.10


def with_prices(stations: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Fill in the limits and prices that the list does not give."""
    given = stations.reindex(columns=["limit_kwh", *PRICES])
    power_kw = (stations["chargers"] * stations["charger_kw"]).round(6)
    limit = given["limit_kwh"].round(6).fillna(power_kw)
    if given["limit_kwh"].isna().any():
        notes.append("A station's limit is what its chargers deliver in an hour.")
    unpriced = given["price_per_kwh"].isna()
    if unpriced.any():
        notes.append(
            f"A kWh costs {BASE_PRICE_PER_KWH:.2f}, and {PRICE_RISE_PER_KWH:.2f} more when a station is "
            "asked for all that it can deliver."
        )
    if (~unpriced & given["base_price_per_kwh"].isna()).any():
        notes.append(
            "price_per_kwh is what the price rises by when a station is fully used, so a kWh costs nothing "
            "at an idle one. For a flat tariff, give it as base_price_per_kwh, with a price_per_kwh of 0."
        )
    return stations.assign(
        limit_kwh=limit,
        supply_kwh=given["supply_kwh"].fillna(limit.where((limit > 0) & (limit < power_kw), power_kw)),
        base_price_per_kwh=given["base_price_per_kwh"].fillna(BASE_PRICE_PER_KWH * unpriced),
        price_per_kwh=given["price_per_kwh"].fillna(PRICE_RISE_PER_KWH),
    )
