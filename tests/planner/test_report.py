import os
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest
from playwright.sync_api import sync_playwright

import schedfolio
from helpers import job_shop, paper
from schedfolio import ShopBuilder, option, step
from schedfolio.files.templates import template

HOSTILE = "</script><b>bold</b><img src=x onerror='window.hacked=1'>"


@pytest.fixture(scope="module")
def result():
    shop = ShopBuilder(HOSTILE).minimise(tardiness=1, cost=1)
    saw, oven = shop.machine("<b>", downtime=[(3, 4)]), shop.machine("oven")
    for job, family in (("=1+1", "a"), (HOSTILE, "b")):
        route = step(option(saw, 3, setup=1, cleanup=1, cost=2), blocking=True, pausable=True), (oven, 10)
        shop.job(job, shop.product(family, *route), due=15)
    for number, start in enumerate((1, 9)):
        shop.pin(("=1+1", HOSTILE)[number], 1, start=start)
    return schedfolio.solve(shop.changeover(saw, "a", "b", time=2, cost=1).build())


@pytest.fixture(scope="module")
def open_report(tmp_path_factory):
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH, or in the variable CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-quic", "--disable-background-networking"]
        )

        def opened(result):
            schedfolio.write(result, path := tmp_path_factory.mktemp("report") / "report.html")
            page, trouble = browser.new_context(offline=True, viewport={"width": 1400, "height": 1000}).new_page(), []
            page.on("pageerror", trouble.append)
            page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
            page.on(
                "request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url)
            )
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-ready]")
            assert trouble == []
            return page

        yield opened
        browser.close()


ITEMS = """() => {
  const view = views.schedule, [left, top] = view.origin(), found = [];
  const walk = (mark, x, y) => mark.items.forEach(item => {
    if (mark.marktype === "group") item.items.forEach(inner => walk(inner, x + item.x, y + item.y));
    else if (mark.role === "mark") found.push({
      type: mark.marktype, fill: item.fill, width: item.width, ...item.datum,
      left: x + item.x + 5, middle: y + item.y + item.height / 2 + 5});
  });
  walk(view.scenegraph().root, left, top);
  return found;
}"""


def test_the_report_shows_everything_offline_and_names_stay_text(open_report, result):
    page = open_report(result)
    colours = {
        item["kind"]: item["fill"]
        for item in page.evaluate(ITEMS)
        if item["type"] == "rect" and not item.get("critical")
    }
    assert {"setup", "cleanup", "blocked", "changeover", "paused", "closed"} <= set(colours)
    assert len(set(colours.values())) == len(colours)
    titles = ["Schedule", "Late orders", "Cost breakdown", "Utilisation", "Bottleneck path", "The race"]
    assert page.locator("h2").all_inner_texts() == titles
    assert HOSTILE in page.locator("section", has_text="Late orders").inner_text()
    assert page.locator("canvas").count() == 2

    bar = next(item for item in page.evaluate(ITEMS) if item.get("job") == HOSTILE and item["unit"] == "oven")
    canvas = page.locator("#schedule canvas").bounding_box()
    page.mouse.move(canvas["x"] + bar["left"] + bar["width"] - 9, canvas["y"] + bar["middle"])
    assert HOSTILE in page.locator("#vg-tooltip-element.visible").inner_text()
    assert (page.locator("b, img").count(), page.evaluate("window.hacked"), page.title()) == (0, None, HOSTILE)
    page.mouse.wheel(0, -400)
    page.wait_for_function("(([from, to]) => to - from < 20)(views.schedule.scale('x').domain())")


def test_a_large_report_has_every_operation(open_report):
    items = open_report(schedfolio.solve(job_shop(100, 20), time_limit=3)).evaluate(ITEMS)
    assert len({(item["job"], item["step"]) for item in items if item["type"] == "rect"}) == 2000


def test_a_hoist_s_path_and_a_plan_s_loads_are_drawn(open_report):
    line = schedfolio.solve(paper("hoist-6"), methods=["hoist-search"], deterministic=True, work_limit=0.01)
    assert sum(item.get("hoist") == "loaded" for item in open_report(line).evaluate(ITEMS)) == len(line.rows)
    assert sum("timing" in item for item in open_report(schedfolio.solve(template("plan"))).evaluate(ITEMS)) == 6


def test_a_result_without_a_schedule_still_gets_its_files(open_report, result, tmp_path):
    late = replace(result.problem, jobs=tuple(replace(job, deadline=2) for job in result.problem.jobs))
    infeasible = schedfolio.solve(late)
    assert "Infeasible" in open_report(infeasible).locator(".headline").inner_text()
    for extension in ("csv", "xlsx", "svg", "json"):
        schedfolio.write(infeasible, path := tmp_path / f"r.{extension}")
        assert path.stat().st_size


def test_pictures(result, tmp_path):
    schedfolio.write(result, tmp_path / "r.svg")
    schedfolio.write(result, tmp_path / "r.png")
    assert {"<b>", "=1+1", "changeover"} <= {element.text for element in ElementTree.parse(tmp_path / "r.svg").iter()}
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def test_tables_hold_no_formula_and_read_back(result, tmp_path):
    for extension in ("json", "csv", "xlsx"):
        schedfolio.write(result, tmp_path / f"r.{extension}")
        assert schedfolio.read_schedule(tmp_path / f"r.{extension}") == result.rows
    cell = openpyxl.load_workbook(tmp_path / "r.xlsx")["operations"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert (tmp_path / "r.csv").read_text().splitlines()[1].startswith("'=1+1,")


def test_results_are_polars_frames(result):
    assert result.operations.filter(pl.col("job") == "=1+1").select("step", "units", "start", "end").rows() == [
        (1, [1], 1, 5),
        (2, [1], 5, 15),
    ]
    frames = result.frames()
    assert frames["terms"]["contribution"].sum() == result.objective == 15
    assert frames["jobs"]["tardiness"].to_list() == [0, 10]
    assert frames["machines"]["utilisation"].to_list() == pytest.approx([13 / 24, 20 / 25])
    assert frames["history"]["objective"][-1] == 15
    assert schedfolio.solve(template("plan")).assignments.columns == ["job", "period", "machine"]
