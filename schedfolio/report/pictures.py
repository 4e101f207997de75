"""The schedule's chart as SVG or PNG."""

from pathlib import Path

import vl_convert

from schedfolio.model.shop import Shop
from schedfolio.report.charts import schedule_chart
from schedfolio.report.page import headline
from schedfolio.result.result import Result
from schedfolio.result.tables import bottleneck, tables


def write_picture(result: Result, path: Path) -> None:
    path_of_delay = bottleneck(result.problem, result) if isinstance(result.problem, Shop) else []
    title = {"text": result.problem.name or "Schedule", "subtitle": headline(result), "anchor": "start"}
    spec = schedule_chart(result, tables(result)["jobs"], path_of_delay) | {"title": title, "background": "white"}
    if path.suffix.lower() == ".png":
        path.write_bytes(vl_convert.vegalite_to_png(spec, scale=1.5, allowed_base_urls=[]))
    else:
        path.write_text(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]), encoding="utf-8")
