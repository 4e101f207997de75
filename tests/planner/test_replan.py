import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import EXAMPLES, ROOT, TWO_ORDERS, examples, job_shop, proved
from schedfolio import InputError, ShopBuilder, step
from schedfolio.files.templates import template
from schedfolio.instance.naming import to_rows
from schedfolio.testing import run_method, shops


def test_a_valid_start_is_never_made_worse():
    good = schedfolio.solve(shop := job_shop(15, 15), time_limit=1.5)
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
    for before, after in zip(old, to_rows(instance, run_method("cpsat", instance).schedules[-1].schedule)):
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


@pytest.mark.parametrize(("pausable", "makespan"), [(True, 13), (False, None)])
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


def test_the_walk_through_in_the_manual(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    script = "\n".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/replanning.md").read_text(), re.DOTALL))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, check=True)
    shop = schedfolio.read(tmp_path / "joinery")
    now = shop.time(datetime(2027, 3, 3, 10))
    before, after = (
        {(r.job, r.step): r for r in schedfolio.read_schedule(tmp_path / name)}
        for name in ("monday.json", "wednesday.json")
    )
    begun = {key for key, row in before.items() if row.start < now}
    assert len(begun) > 20
    assert all(after[key][:5] == before[key][:5] for key in begun)
    assert {key for key, row in after.items() if row.start < now} == begun
    assert max(row.end for key, row in after.items() if key[0] == "RUSH-1") <= shop.deadline(shop.jobs[-1])
    assert after["RUSH-1", 2].machine == "Router 2"
    assert (tmp_path / "wednesday.html").exists()
