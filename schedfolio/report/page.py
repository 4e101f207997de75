"""The HTML report: one file that needs no network."""

import json
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from schedfolio.base.table import Table
from schedfolio.model.plan import Plan
from schedfolio.report.charts import hoist_plots, race_plot, schedule_plots
from schedfolio.report.markup import table_html
from schedfolio.report.payload import payload
from schedfolio.report.scene import Scene
from schedfolio.report.summary import sentences
from schedfolio.report.svg import document
from schedfolio.result.outcome import Outcome
from schedfolio.result.review import Review
from schedfolio.result.tables import runs_table, tables, terms_table
from schedfolio.result.words import due_words, how_long, when

Sections = dict[str, str]
_SCRIPTS = ("model.js", "timeline.js", "gantt.js", "loads.js", "lists.js", "main.js")


def _asset(name: str) -> str:
    return files("schedfolio.report").joinpath("assets", name).read_text(encoding="utf-8")


def write_html(result: Outcome, path: Path) -> None:
    review, script, sections = None, 'document.body.dataset.ready = "yes";', {}
    if result.rows is not None and isinstance(result.problem, Plan):
        sections = _plan_sections(result)
    elif result.rows is not None:
        scene = Scene(review := Review(result))
        chain = scene.bottleneck_path()
        data = json.dumps(payload(scene, chain), separators=(",", ":")).replace("<", r"\u003c")
        sections, script = _shop_sections(scene, chain), "\n".join([f"const DATA = {data};", *map(_asset, _SCRIPTS)])
    sections["The race"] = document([race_plot(result)]) + table_html(runs_table(result))
    first, *rest = map(escape, sentences(result, review))
    page = Template(_asset("page.html")).substitute(
        title=escape(result.problem.name or "Schedule"),
        style=_asset("page.css"),
        headline=first,
        summary="".join(f"<p>{sentence}</p>" for sentence in rest),
        warnings="".join(f'<p class="warning">{escape(warning)}</p>' for warning in result.warnings),
        sections="".join(
            f'<section id="{title.lower().replace(" ", "-")}"><h2>{title}</h2>{content}</section>'
            for title, content in sections.items()
        ),
        script=script,
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _plan_sections(result: Outcome) -> Sections:
    found = tables(result)
    late = sorted((row for row in found["jobs"].rows if row["tardiness"]), key=lambda row: -row["tardiness"])
    return {
        "Schedule": document(schedule_plots(result, None)),
        "Late orders": table_html(found["jobs"]._replace(rows=late), "No order is late."),
        "Utilisation": table_html(found["machines"]),
        "Cost breakdown": table_html(found["terms"]),
    }


def _shop_sections(scene: Scene, chain: list[int]) -> Sections:
    review, shop = scene.review, scene.review.shop
    path = [
        (op.row.job, op.label, op.row.machine, when(shop, op.row.start), when(shop, op.row.end))
        for op in map(review.layout.ops.__getitem__, chain)
    ]
    hoist, counting = hoist_plots(scene), terms_table(review.result, review)
    sections = {
        "Schedule": _asset("gantt.html") + (document(hoist) if hoist else ""),
        "Late orders": table_html(_late_orders(review), "No order is late.", most=3000),
        "Changes": "" if review.result.start is None else table_html(_changes(review), "Nothing moved."),
        "Load": _asset("loads.html") + table_html(_loads(review)),
        "Stock": '<div id="stocks"></div>' if shop.materials else "",
        "Work lists": _asset("lists.html"),
        "Cost breakdown": table_html(counting._replace(rows=[row for row in counting.rows if row["weight"]])),
        "Bottleneck path": table_html(_table(["order", "step", "machine", "start", "end"], path)) if chain else "",
    }
    return {title: content for title, content in sections.items() if content}


def _table(columns: list[str], rows: list) -> Table:
    return Table(columns, [dict(zip(columns, row)) for row in rows])


def _late_orders(review: Review) -> Table:
    shop = review.shop
    rows = [
        (
            o.job.name,
            o.job.product,
            due_words(shop, o.job),
            when(shop, o.completion),
            how_long(shop, o.tardiness),
            review.why(o),
        )
        for o in review.late
        if o.completion is not None
    ]
    return _table(["order", "product", "due", "complete", "late by", "why"], rows)


def _changes(review: Review) -> Table:
    shop, rows = review.shop, []
    for old, op in review.moves:
        shift = op.row.start - old.start
        moved = f"{how_long(shop, abs(shift))} {'later' if shift > 0 else 'sooner'}" if shift else ""
        rows.append(
            (op.row.job, op.label, old.machine, when(shop, old.start), op.row.machine, when(shop, op.row.start), moved)
        )
    return _table(["order", "step", "was on", "was at", "is on", "is at", "moved"], rows)


def _loads(review: Review) -> Table:
    shop = review.shop
    worth = [f"one more {'hour' if shop.calendar else 'time unit'} saves about"] * bool(review.result.prices)
    rows = [
        (
            f"{load.kind} {load.name}",
            load.size,
            how_long(shop, load.held),
            load.utilisation,
            float(f"{load.worth or 0:.2g}"),
        )
        for load in sorted(review.loads, key=lambda load: -load.utilisation)
    ]
    return _table(["", "size", "busy", "utilisation", *worth], rows)
