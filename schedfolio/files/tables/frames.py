"""Problems to and from data frames."""

from collections.abc import Mapping
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from schedfolio.base.errors import InputError
from schedfolio.base.table import joined
from schedfolio.files.tables.assemble import assemble
from schedfolio.files.tables.flatten import flatten
from schedfolio.files.tables.mapping import read_mapping
from schedfolio.files.tables.sheets import Binder
from schedfolio.files.tables.sources import Grid, Page, kept_rows
from schedfolio.files.tables.targets import typed_frame
from schedfolio.model.data import Problem
from schedfolio.plugin.formats import ReadOptions


def written_frames(problem: Problem) -> dict[str, pl.DataFrame]:
    return {name: typed_frame(table) for name, table in flatten(problem).items()}


def read_frames(frames: Any, options: ReadOptions) -> Problem:
    named = frames if isinstance(frames, Mapping) else {"export": frames}
    for name, frame in named.items():
        if not isinstance(frame, pl.DataFrame) and not hasattr(frame, "itertuples"):
            raise InputError(f"{name} must be a polars or pandas DataFrame, not {type(frame).__name__}")
    pages = [Page(name, f"frame {name}", partial(_grid, frame)) for name, frame in named.items()]
    return assemble(Binder(pages, read_mapping(options.mapping)), options)


def _grid(frame: Any) -> Grid:
    """Rows count from 0, as a frame's do."""
    if isinstance(frame, pl.DataFrame):
        rows = frame.rows()
    else:
        frame = frame.reset_index() if any(frame.index.names) else frame
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return Grid(kept_rows([list(map(str, frame.columns)), *(list(map(_cell, row)) for row in rows)], -1))


def _cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if hasattr(value, "to_pydatetime"):  # pandas has no dates without a time
        moment: datetime = value.to_pydatetime()
        return moment.date() if moment.time() == time() else moment
    if isinstance(value, list):
        return joined(map(str, value))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Decimal(value if isinstance(value, int) else f"{value:.15g}") if value == value else None
    return value
