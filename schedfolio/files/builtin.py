"""Registers the built-in formats, as any plugin would."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from schedfolio.plugin import Format, hookimpl


def _lazy(module: str, function: str) -> Callable[..., Any]:
    """Listing formats must not import polars or the report."""
    return lambda *arguments: getattr(import_module(f"schedfolio.{module}"), function)(*arguments)


@hookimpl
def schedfolio_formats() -> list[Format]:
    return [
        Format(
            name="json",
            extensions=(".json",),
            read_problem=_lazy("files.json_format", "read_problem"),
            write_problem=_lazy("files.json_format", "write_problem"),
            write_result=_lazy("files.result_json", "write_result"),
            writing_seconds=lambda rows: rows * 2.5e-5,
        ),
        Format(
            name="job-shop text",
            extensions=(".txt", ".jsp", ".jss"),
            read_problem=_lazy("files.benchmarks", "read_standard"),
            write_problem=_lazy("files.benchmarks", "write_standard"),
        ),
        Format(
            name="flexible job-shop text",
            extensions=(".fjs",),
            read_problem=_lazy("files.benchmarks", "read_flexible"),
            write_problem=_lazy("files.benchmarks", "write_flexible"),
        ),
        Format(
            name="workbook",
            extensions=(".xlsx",),
            read_problem=_lazy("files.tables", "read_tables"),
            write_problem=_lazy("files.tables", "write_workbook"),
            write_result=_lazy("files.result_tables", "write_workbook"),
            writing_seconds=lambda rows: 0.4 + rows * 3e-4,
        ),
        Format(
            name="other workbook",
            extensions=(".xlsm", ".xls", ".ods"),
            read_problem=_lazy("files.tables", "read_tables"),
        ),
        Format(name="PSPLIB", extensions=(".sm", ".mm"), read_problem=_lazy("files.projects", "read_project")),
        Format(name="TSV", extensions=(".tsv",), read_problem=_lazy("files.tables", "read_tables")),
        Format(
            name="CSV folder",
            extensions=("",),
            read_problem=_lazy("files.tables", "read_tables"),
            write_problem=_lazy("files.tables", "write_folder"),
        ),
        Format(
            name="CSV",
            extensions=(".csv",),
            read_problem=_lazy("files.tables", "read_tables"),
            write_result=_lazy("files.result_tables", "write_csv"),
            writing_seconds=lambda rows: 0.3 + rows * 3e-5,
        ),
        Format(
            name="report",
            extensions=(".html", ".htm"),
            write_result=_lazy("report.page", "write_html"),
            writing_seconds=lambda rows: 0.2 + rows * 1e-4,
        ),
        Format(
            name="chart",
            extensions=(".svg", ".png"),
            write_result=_lazy("report.pictures", "write_picture"),
            writing_seconds=lambda rows: 0.5 + rows * 3e-4,
        ),
    ]
