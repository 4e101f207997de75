import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import EXAMPLES, ROOT, TWO_ORDERS, checked, examples, job_shop, proved, searched, solved
from schedfolio import InputError, ShopBuilder, option, shift, step
from schedfolio.files.templates import template
from schedfolio.instance.naming import to_rows
from schedfolio.plugin import Feature
from schedfolio.testing import run_method, shops


def test_a_valid_start_is_never_made_worse():
    good = searched(shop := job_shop(15, 15))
    kept = schedfolio.solve(shop, start=good, methods=["bounds"])
    assert (kept.rows, kept.method) == (good.rows, "start")
    assert schedfolio.solve(shop, start=good, time_limit=0.001).objective <= good.objective


def test_a_valid_start_may_lie_between_the_problem_s_ticks():
    shop = schedfolio.read(TWO_ORDERS)
    later = [
        row._replace(**{key: getattr(row, key) + Decimal("0.001") for key in ("start", "end", "leave")})
        for row in schedfolio.solve(shop).rows
    ]
    assert schedfolio.solve(shop, start=later, methods=["bounds"]).exact_objective == Decimal("6.501")
    assert schedfolio.solve(shop, start=later).exact_objective == Decimal("6.5")


@pytest.mark.parametrize("method", ["search", "batch-search"])
def test_an_outdated_start_is_repaired_rather_than_dropped(method):
    shop = job_shop(30, 10)
    settings_ = {"methods": [method], "deterministic": True}
    good = schedfolio.solve(shop, work_limit=0.5, **settings_)
    grown = replace(shop, jobs=(*shop.jobs, replace(shop.jobs[0], name="new")))
    repaired = schedfolio.solve(grown, start=good, work_limit=1e-9, **settings_)
    assert "the start needed repair: job new" in repaired.warnings[0]
    assert repaired.rows != schedfolio.solve(grown, work_limit=1e-9, **settings_).rows
    assert (
        repaired.exact_objective
        <= good.exact_objective + sum(s.options[0].duration for s in shop.products[0].steps) * 2
    )


def test_a_plan_s_start_is_repaired():
    plan = template("plan")
    result = schedfolio.solve(replace(plan, jobs=plan.jobs[:-1]), start=schedfolio.solve(plan))
    assert (result.status, "is no job of the problem" in result.warnings[0]) == ("optimal", True)


@settings(max_examples=examples(1.5))
@given(shops(), st.integers(0, 12))
def test_freezing_keeps_the_past_and_keeps_the_old_schedule_valid(shop, now):
    instance = schedfolio.compile_problem(shop)
    found = run_method("cpsat", instance).schedules
    assume(found and now >= shop.now)
    old = to_rows(instance, found[0].schedule)
    frozen = schedfolio.freeze(shop, old, now)
    assert schedfolio.check(frozen, old).ok
    instance = schedfolio.compile_problem(frozen)
    new = {row.key: row for row in to_rows(instance, run_method("cpsat", instance).schedules[-1].schedule)}
    for before in old:
        if (after := new.get(before.key)) is None:
            assert before.start >= now
            continue
        assert (after.machine, after.start) == (before.machine, before.start) or min(before.start, after.start) >= now
        assert after.end == before.end or before.end >= now


def test_frozen_operations_keep_their_units():
    shop = ShopBuilder()
    shop.job("A", shop.product("P", (shop.machine("pool", units=3), 5)))
    old = [schedfolio.solve(shop.build()).rows[0]._replace(units=(3,))]
    shop.job("B", "P")
    assert [(row.units, row.start) for row in schedfolio.solve(shop.build(), start=old, now=2).rows] == [
        ((3,), 0),
        ((1,), 2),
    ]


@pytest.mark.parametrize(("pausable", "makespan"), [(True, 13), (False, 17)])
def test_a_breakdown_under_a_running_operation(pausable, makespan):
    def shop(downtime):
        builder = ShopBuilder()
        builder.job("A", builder.product("P", step((builder.machine("M", downtime=downtime), 10), pausable=pausable)))
        return builder.build()

    assert proved(schedfolio.freeze(shop([(4, 7)]), schedfolio.solve(shop([])).rows, 4)) == makespan


def test_a_running_operation_is_not_sped_up_to_end_in_the_past():
    shop = ShopBuilder().minimise(cost=1)
    shop.job("A", shop.product("P", step(schedfolio.option(shop.machine("M"), 10, min_duration=2, speedup_cost=1))))
    old = schedfolio.solve(shop.build())
    assert proved(schedfolio.freeze(shop.minimise(makespan=1).build(), old.rows, 6)) == 10


def test_now_is_for_shops():
    with pytest.raises(InputError, match="raise the jobs' `release`"):
        schedfolio.solve(template("plan"), now=1)


def two_steps(**machine):
    shop = ShopBuilder().calendar("2027-03-01T07:00", days=9)
    saw, drill = shop.machine("saw", **machine), shop.machine("drill", shifts=[shift("mon-fri", "07:00", "15:00")])
    shop.job(
        "A", shop.product("P", step(option(saw, unit_duration=5, setup=10), pausable=True), (drill, 30)), quantity=10
    )
    return shop.build()


@pytest.mark.parametrize(
    ("record", "ends"),
    [
        ({"start": 10, "end": 80}, [80, 115]),
        ({"start": 10, "end": 40}, [40, 115]),
        ({"start": 50}, [100, 130]),
        ({"start": 10, "done": 4}, [115, 145]),
        ({"status": "running", "left": 100}, [185, 215]),
    ],
)
def test_what_is_recorded_is_fact_and_the_plan_gives_way(record, ends):
    shop = two_steps().replace(progress=[{"job": "A", "step": 1} | record])
    result = solved(shop, start=solved(two_steps()), now=85)
    assert [row.end for row in result.rows] == ends


@pytest.mark.parametrize(("breakdown", "end"), [(5, 180), (10, 180), (30, 150)])
def test_a_breakdown_interrupts_a_setup_or_a_step(breakdown, end):
    result = solved(two_steps(downtime=[(breakdown, 120)]), start=solved(two_steps()), now=breakdown)
    assert result.rows[0].end == end


def test_a_saved_schedule_s_dates_count_when_the_calendar_rolls_forward(tmp_path):
    schedfolio.write(solved(two_steps()), path := tmp_path / "monday.csv")
    rolled = two_steps().replace(calendar={"start": "2027-03-02T07:00", "days": 9})
    result = solved(rolled, start=schedfolio.read_schedule(path), now="2027-03-02T07:30")
    assert [row.end for row in result.rows] == [60 - 1440, 90 - 1440]


@pytest.fixture(scope="module")
def standing():
    """A schedule in which every order is on time, and the shop with one more order that can wait."""
    shop = job_shop(12, 5)
    shop = shop.replace(objective={"tardiness": 1}, jobs=[replace(job, due=Decimal(5000)) for job in shop.jobs])
    return shop, searched(shop), shop.replace(jobs=[*shop.jobs, replace(shop.jobs[0], name="new")])


@pytest.mark.parametrize("flags", [{}, {"keep": True}, {"move_cost": 1}])
def test_an_order_that_can_wait_moves_nothing(standing, flags):
    _, old, grown = standing
    result = searched(grown, start=old, now=50, **flags)
    assert (result.objective, result.changes) == (0, ())


def test_moves_are_made_only_where_they_repay_their_cost():
    shop = ShopBuilder().minimise(tardiness=1)
    shop.job("A", part := shop.product("P", (shop.machine("M"), 10)), due=100)
    old = solved(shop.build())
    shop.job("rush", part, due=10)
    outcomes = [solved(shop.build(), start=old, move_cost=cost) for cost in (9, 11)]
    assert [(result.objective, result.changes) for result in outcomes] == [(0, (("A", 1, 1),)), (10, ())]
    difference = schedfolio.compare(shop.build(), *outcomes)
    assert difference.totals["late_orders"] == (0, 1)
    assert [order[:3] for order in difference.orders] == [("A", 20, 10), ("rush", 10, 20)]


def test_a_promise_moves_nothing_and_says_what_a_sooner_one_would_delay(standing):
    shop, old, _ = standing
    promise = schedfolio.promise(shop, old, "P3")
    assert schedfolio.check(promise.problem, promise.rows).ok
    assert set(old.rows) < set(promise.rows)
    assert promise.sooner == sum(entry.options[0].duration for entry in shop.products[3].steps) < promise.completion
    assert promise.delays


@settings(max_examples=examples(0.5))
@given(
    shops(~Feature.of("deadlines pins hoist wait_limits blocking ovens")),
    st.integers(1, 8),
    st.integers(1, 6),
    st.data(),
)
def test_any_breakdown_is_repaired_without_a_search(shop, now, length, data):
    instance = schedfolio.compile_problem(shop)
    assume(found := run_method("cpsat", instance).schedules)
    broken = data.draw(st.sampled_from(shop.machines))
    machines = [replace(m, downtime=(*m.downtime, (now, now + length))) if m is broken else m for m in shop.machines]
    old, shop = to_rows(instance, found[0].schedule), shop.replace(machines=machines)
    assume(proved(schedfolio.freeze(shop, old, now)) is not None)
    assert solved(shop, start=old, now=now, methods=["bounds"]).rows is not None


def test_the_tutorial_in_the_manual(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    script = "\n".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/replanning.md").read_text(), re.DOTALL))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    repeatably = """schedfolio() {
        if [ "$1" = solve ]; then set -- "$@" --deterministic --work-limit 0.2 --time-limit 600; fi
        command schedfolio "$@"
    }"""
    subprocess.run(["sh", "-ec", f"{repeatably}\n{script}"], cwd=tmp_path, env=environment, check=True)
    before, after = (
        {r.key: r for r in schedfolio.read_schedule(tmp_path / f"{day}.json")} for day in ("monday", "tuesday")
    )
    now = 27 * 60  # from Monday at six
    begun = {key for key, row in before.items() if row.end < now}
    assert any(after[key] == before[key] for key in begun)
    assert after["WO-101", 1, 1].end == 130
    assert min(row.start for key, row in after.items() if key[0] == "RUSH-1") >= now
    assert (tmp_path / "tuesday.html").exists()


def test_a_promise_that_the_stock_cannot_cover_says_so():
    shop = ShopBuilder()
    shop.job("A", shop.product("P", step((shop.machine("M"), 1), uses=[{"material": shop.material("bar", stock=3)}])))
    with pytest.raises(InputError, match="'bar' can never suffice"):
        schedfolio.promise(shop.build(), solved(shop.build()), "P", 5)


@pytest.mark.parametrize("shared", ["machine", "crew"])
def test_of_two_steps_that_are_said_to_run_in_one_place_the_later_goes_on(shared):
    shop = ShopBuilder().minimise(flow_time=1)
    saw = shop.machine("saw", units=1 if shared == "machine" else 2)
    people = [{"crew": shop.crew("sawyer", 2 if shared == "machine" else 1)}]
    part = shop.product("P", step(option(saw, 60, setup=5), crew=people))
    shop.job("A", part), shop.job("B", part)
    running = [{"job": "A", "step": 1, "start": 5, "left": 10}, {"job": "B", "step": 1, "start": 50, "left": 40}]
    result = solved(problem := shop.build().replace(progress=running), now=70)
    assert [(row.job, row.start, row.end) for row in result.rows] == [("A", 115, 125), ("B", 50, 110)]
    assert "set up again later: job A step 1" in result.warnings[0]
    assert schedfolio.check(problem, result, now=70).objective == 235


@settings(max_examples=examples(4))
@given(shops(~Feature.of("hoist pins deadlines ranks")), st.data())
def test_whatever_is_recorded_the_methods_and_the_checker_agree(shop, data):
    instance = schedfolio.compile_problem(shop)
    found = run_method("cpsat", instance).schedules
    assume(found and (rows := to_rows(instance, found[-1].schedule)))
    now = data.draw(st.sampled_from(rows)).start + data.draw(st.integers(0, 2))
    news = st.sampled_from([None, None, {"left": 1}, {"left": 7}, {"end": now}, {"status": "running"}])
    progress = [
        {"job": row.job, "lot": row.lot, "step": row.step, "machine": row.machine, "start": min(row.start, now)} | told
        for row in rows
        if row.start <= now + 3 and (told := data.draw(news))
    ]
    frozen = schedfolio.freeze(shop.replace(progress=progress), rows, now)
    instance = schedfolio.compile_problem(frozen)
    optimum = proved(frozen)
    found = checked(frozen, instance, run_method("search", instance, seconds=0.03))
    assert found is None or found >= optimum


def crossing_jobs(**downtime):
    """A and B block, and swap machines at 4. From 2 on, neither can finish unless the other moves on too."""
    shop = ShopBuilder()
    left, right = shop.machine("left"), shop.machine("right")
    last = shop.machine("last", **downtime)
    for name, route in (("A", (left, right)), ("B", (right, left))):
        shop.job(name, shop.product(name, *(step((machine, 4), blocking=True) for machine in route), step((last, 1))))
    return shop.build()


def test_jobs_that_block_each_other_are_replanned_with_or_without_a_start():
    old = solved(crossing_jobs())
    broken = crossing_jobs(downtime=[(7, 12)])
    assert solved(broken, start=old, now=2, methods=["bounds"]).objective == 14
    frozen = schedfolio.freeze(broken, old, 2)
    assert schedfolio.solve(frozen, methods=["search"], deterministic=True, work_limit=1e-9).objective == 14
