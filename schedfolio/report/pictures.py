"""The schedule's chart as SVG or PNG."""

from pathlib import Path

from schedfolio.model.shop import Shop
from schedfolio.report.charts import schedule_plots
from schedfolio.report.summary import sentences
from schedfolio.report.svg import document
from schedfolio.result.outcome import Outcome
from schedfolio.result.review import Review


def picture(result: Outcome) -> str:
    review = Review(result) if isinstance(result.problem, Shop) else None
    return document(schedule_plots(result, review), result.problem.name or "Schedule", sentences(result, review))


def write_picture(result: Outcome, path: Path) -> None:
    if path.suffix.lower() == ".png":
        import vl_convert  # it is large, and serves nothing else

        path.write_bytes(vl_convert.svg_to_png(picture(result), scale=1.5))
    else:
        path.write_text(picture(result), encoding="utf-8")
