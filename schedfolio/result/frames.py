"""A result's tables as polars frames."""

from decimal import Decimal
from typing import Any

import polars as pl

from schedfolio.base.table import Table


def _series(name: str, values: list[Any]) -> pl.Series:
    if name == "units" and all(isinstance(value, str) for value in values):
        return pl.Series(name, [list(map(int, value.split())) for value in values], pl.List(pl.Int64))
    return pl.Series(name, [float(value) if isinstance(value, Decimal) else value for value in values])


def frame(table: Table) -> pl.DataFrame:
    return pl.DataFrame([_series(column, [row.get(column) for row in table.rows]) for column in table.columns])
