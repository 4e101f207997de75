"""A result as polars frames."""

from decimal import Decimal
from typing import Any

import polars as pl

from schedfolio.result.result import Result
from schedfolio.result.tables import tables


def _series(name: str, values: list[Any]) -> pl.Series:
    if name == "units" and all(isinstance(value, str) for value in values):
        return pl.Series(name, [list(map(int, value.split())) for value in values], pl.List(pl.Int64))
    return pl.Series(name, [float(value) if isinstance(value, Decimal) else value for value in values])


def frames(result: Result) -> dict[str, pl.DataFrame]:
    return {
        name: pl.DataFrame([_series(column, [row.get(column) for row in table.rows]) for column in table.columns])
        for name, table in tables(result).items()
    }
