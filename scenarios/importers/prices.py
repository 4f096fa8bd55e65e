"""The terms of a new scenario's stations, where their list does not say: prices, limits and parking."""

import pandas as pd

BASE_PRICE_PER_KWH = 0.30
PRICE_RISE_PER_KWH = 0.10
SLOW_KW = 22.0


def allows_parking(stations: pd.DataFrame) -> pd.Series:
    """Where a car may stay after its charge: as the list says, or else at slow chargers."""
    slow = stations["charger_kw"] <= SLOW_KW
    return stations["parking"].astype(float).fillna(1.0 * slow) > 0 if "parking" in stations else slow


def with_prices(stations: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Fill in the terms that the list does not give. Every station passes here, whatever its source."""
    given = stations.reindex(columns=["limit_kwh", "price_per_kwh", "base_price_per_kwh", "supply_kwh"])
    power_kw = (stations["chargers"] * stations["charger_kw"]).round(6)
    limit = _binding(given["limit_kwh"].round(6), power_kw, notes)
    parking = allows_parking(stations)
    rule = (
        "" if (parking != (stations["charger_kw"] <= SLOW_KW)).any() else f", those of up to {SLOW_KW:g} kW"
    )
    notes.append(
        f"A car may stay after its charge at {parking.sum():,} of {len(stations):,} stations{rule}. "
        "The column parking sets that."
    )
    price, base, supply = (given[name] for name in ("price_per_kwh", "base_price_per_kwh", "supply_kwh"))
    # In stations.csv, price_per_kwh is a slope. A list means that only beside its other terms.
    lone = price.notna() & base.isna() & supply.isna()
    price, base = price.mask(lone), base.mask(lone, price)
    flat, unpriced = price.isna() & base.notna(), price.isna() & base.isna()
    if flat.any():
        notes.append(f"{flat.sum():,} stations have one price, which is taken as a flat tariff for a kWh.")
    if unpriced.any():
        where = "A" if unpriced.all() else f"At the {unpriced.sum():,} stations with no price, a"
        notes.append(
            f"{where} kWh costs {BASE_PRICE_PER_KWH:.2f}, and {PRICE_RISE_PER_KWH:.2f} more when a station "
            "is asked for all that it can deliver."
        )
    if (sloped := price.notna() & base.isna()).any():
        notes.append(
            f"At {sloped.sum():,} stations, the price of a kWh rises from 0 to price_per_kwh at a load of "
            "supply_kwh. base_price_per_kwh would add a flat part."
        )
    return stations.assign(
        limit_kwh=limit,
        parking=parking,
        supply_kwh=supply.fillna(limit.where(limit > 0, power_kw)),
        base_price_per_kwh=base.fillna(BASE_PRICE_PER_KWH * unpriced),
        price_per_kwh=price.fillna(PRICE_RISE_PER_KWH * unpriced),
    )


def _binding(limit_kwh: pd.Series, power_kw: pd.Series, notes: list[str]) -> pd.Series:
    """A connection that can feed all chargers at once is no limit."""
    binds = limit_kwh < power_kw
    if binds.any():
        notes.append(
            f"{binds.sum():,} of {len(binds):,} stations get a limit, as their connection is below their "
            "chargers' power."
        )
    else:
        notes.append(
            "No station gets a limit, as none is known to have a connection below its chargers' power."
        )
    return limit_kwh.where(binds)
