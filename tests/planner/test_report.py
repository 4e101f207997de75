import os
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest
from playwright.sync_api import sync_playwright

import schedfolio
from helpers import EXAMPLES, job_shop, paper, searched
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


BOXES = "gantt.drawn.map(({bar, ...box}) => ({...box, kind: bar.kind, colour: bar.colour, job: bar.op.order.name}))"


def test_the_report_shows_everything_offline_and_names_stay_text(open_report, result):
    page = open_report(result)
    colours = {box["kind"]: box["colour"] for box in page.evaluate(BOXES)}
    assert {"setup", "cleanup", "blocked", "changeover"} <= set(colours)
    assert len(set(colours.values())) == len(colours)
    assert page.locator(".headline").inner_text().startswith("1 of 2 orders are on time.")
    late = page.locator("#late-orders").inner_text()
    assert HOSTILE in late
    assert "wait" in late

    box = max((box for box in page.evaluate(BOXES) if box["job"] == HOSTILE), key=lambda box: box["width"])
    page.locator("#chart").hover(position={"x": box["x"] + box["width"] / 2, "y": box["y"] + 5})
    assert HOSTILE in page.locator("#tip").inner_text()
    page.fill("#search", "bold")
    assert page.locator("#route tbody tr, #route tr:has(td)").count() == 2
    assert (page.locator("b, img").count(), page.evaluate("window.hacked"), page.title()) == (0, None, HOSTILE)


def test_filters_and_the_view_by_order(open_report, result):
    page = open_report(result)
    page.select_option("#view", "orders")
    assert page.evaluate("gantt.rows.map(row => row.label)") == ["=1+1", HOSTILE]
    page.check("#only-late")
    assert {box["job"] for box in page.evaluate(BOXES)} == {HOSTILE}


def test_a_plant_s_replan_shows_changes_loads_stock_and_lists(open_report):
    shop = schedfolio.read(EXAMPLES / "plant.xlsx")
    old = searched(shop)
    broken = replace(shop.machines[0], downtime=(("2027-03-02T08:00", "2027-03-03T08:00"),))
    new = searched(shop.replace(machines=[broken, *shop.machines[1:]]), start=old, now="2027-03-02T08:00")
    page = open_report(new)
    assert {"Changes", "Load", "Stock", "Work lists"} <= set(page.locator("h2").all_inner_texts())
    assert page.locator("#changes tr:has(td)").count() == len(new.changes) > 0
    assert page.locator("#lists td").count() > 0
    before = sum(box["width"] for box in page.evaluate(BOXES))
    page.check("#fold")
    assert sum(box["width"] for box in page.evaluate(BOXES)) > before
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#printed canvas").count() > 0


def test_a_large_report_has_every_operation(open_report):
    page = open_report(searched(job_shop(100, 20)))
    assert page.evaluate("new Set(lanes.flatMap(lane => lane.bars.map(bar => bar.op))).size") == 2000


def test_a_hoist_s_path_and_a_plan_s_loads_are_drawn(open_report):
    line = schedfolio.solve(paper("hoist-6"), methods=["hoist-search"], deterministic=True, work_limit=0.01)
    assert open_report(line).locator("#schedule svg polyline").count() >= len(line.rows)
    assert open_report(schedfolio.solve(template("plan"))).locator("#schedule svg rect:has(title)").count() == 6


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
