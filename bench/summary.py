"""Tables and plots from the rows of a run."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import vl_convert

_WORST_GAP = 100.0  # percent; also what having no schedule counts as in the plots


def scored(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `best`, the known value or else the run's best, and the percentages `above` it and between the bounds."""
    best = pl.coalesce("known", pl.col("objective").min().over("problem"))
    return rows.with_columns(best=best).with_columns(
        above=(100 * (pl.col("objective") - pl.col("best")) / pl.col("best")).fill_nan(0),
        gap=(100 * (pl.col("objective") - pl.col("bound")) / pl.col("objective")).fill_nan(0),
    )


def table(rows: pl.DataFrame) -> pl.DataFrame:
    """Means are over the problems on which the solver has a schedule. `vs_race` is the mean ratio of objectives."""
    race = pl.col("objective").filter(pl.col("solver") == "race").first().over("problem")
    return (
        scored(rows)
        .with_columns(vs_race=(pl.col("objective") / race).fill_nan(1))
        .group_by("suite", "solver", maintain_order=True)
        .agg(
            problems=pl.len(),
            scheduled=pl.col("objective").count(),
            proved=pl.col("status").is_in(["optimal", "infeasible"]).sum(),
            above_best=pl.col("above").mean().round(2),
            gap=pl.col("gap").mean().round(2),
            vs_race=pl.col("vs_race").mean().round(3),
            seconds=pl.col("seconds").mean().round(1),
            overrun=(pl.col("seconds") - pl.col("limit")).max().clip(0).round(1),
        )
    )


def false_claims(rows: pl.DataFrame) -> pl.DataFrame:
    """Bounds and verdicts that a checked schedule, or a known value, contradicts."""
    least = pl.min_horizontal("known", pl.col("objective").min().over("problem"))
    return rows.filter((pl.col("bound") > least + 1e-6) | ((pl.col("status") == "infeasible") & least.is_not_null()))


def _plot(values: list[dict[str, Any]], x: str, y: str, path: Path) -> None:
    encoding = {
        "x": {"field": "x", "type": "quantitative", "title": x, "scale": {"type": "log", "nice": False}},
        "y": {"field": "y", "type": "quantitative", "title": y},
        "color": {"field": "solver", "type": "nominal", "scale": {"scheme": "tableau20"}},
    }
    spec = {"data": {"values": values}, "mark": {"type": "line", "interpolate": "step-after"}, "encoding": encoding}
    path.write_text(vl_convert.vegalite_to_svg(spec | {"width": 560, "height": 300, "background": "white"}))


def plots(rows: pl.DataFrame, folder: Path) -> None:
    over_time, profile = [], []
    times, ratios = np.geomspace(0.3, rows["limit"].max() + 1, 50), np.geomspace(1, 2, 100)
    for (solver,), own in scored(rows).drop_nulls("best").group_by("solver", maintain_order=True):
        for at in times:
            reached = [
                min((s["objective"] for s in steps if s["seconds"] <= at), default=np.inf)
                for steps in own["history"].to_list()
            ]
            gaps = np.minimum(100 * (np.array(reached) - own["best"]) / np.maximum(own["best"], 1e-9), _WORST_GAP)
            over_time.append({"solver": solver, "x": at, "y": float(gaps.mean())})
        above = own["above"].fill_null(np.inf).to_numpy()
        profile += [
            {"solver": solver, "x": ratio, "y": float((above <= 100 * (ratio - 1) + 1e-9).mean())} for ratio in ratios
        ]
    _plot(over_time, "seconds", "mean % above the best (100 without a schedule)", folder / "gap-over-time.svg")
    _plot(profile, "objective over the best", "share of the problems", folder / "performance-profile.svg")
