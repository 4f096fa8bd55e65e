"""Looking things up in tidy tables."""

import pandas as pd


def where(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    """The rows that have these values."""
    for column, value in values.items():
        table = table[table[column] == value]
    return table


def one(table: pd.DataFrame, **values: object) -> pd.Series:
    """The last row that has these values: tables run from small to large."""
    return where(table, **values).iloc[-1]
