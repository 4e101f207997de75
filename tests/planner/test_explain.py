from dataclasses import replace

from hypothesis import assume, given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import EXAMPLES, examples, proved, two_orders
from schedfolio import PlanBuilder, ShopBuilder, option, shift, step
from schedfolio.planning import explaining
from schedfolio.planning.rules import keeping, only_jobs
from schedfolio.plugin import Feature
from schedfolio.testing import plans, shops


def restricted(problem, rules):
    jobs = {rule.subject[0] for rule in rules if rule.kind == "job"}
    return only_jobs(keeping(problem, ()), jobs) if jobs and problem.kind == "shop" else keeping(problem, rules)


def is_feasible(problem):
    return not problem.jobs or proved(problem) is not None


@settings(max_examples=examples(0.6))
@given(st.one_of(shops(always=Feature.DEADLINES), plans(max_jobs=6)))
def test_an_explanation_is_infeasible_and_every_proper_subset_is_feasible(problem):
    assume(not is_feasible(problem))
    found = schedfolio.explain(problem)
    assert (found.status, found.minimal) == ("infeasible", True)
    assert not is_feasible(restricted(problem, found.rules))
    for rule in found.rules:
        rest = [other for other in found.rules if other != rule]
        assert (not rest and rule.kind == "job") or is_feasible(restricted(problem, rest))
    if found.extensions:
        jobs = (
            replace(job, deadline=job.deadline + found.extensions[job.name]) if job.name in found.extensions else job
            for job in problem.jobs
        )
        assert is_feasible(replace(problem, jobs=tuple(jobs)))
    if found.extra_periods:
        assert is_feasible(replace(problem, periods=problem.periods + found.extra_periods))
        assert not is_feasible(replace(problem, periods=problem.periods + found.extra_periods - 1))


def crowded():
    shop = ShopBuilder()
    part = shop.product("part", (shop.machine("saw", downtime=[(4, 6), (50, 60)]), 3))
    for name, deadline in (("A", 7), ("B", 8), ("C", 40)):
        shop.job(name, part, deadline=deadline)
    return shop.build()


def test_the_words_and_the_smallest_extension():
    assert str(schedfolio.explain(crowded())).splitlines() == [
        "The problem is infeasible. Given the machines and the routings, these rules cannot all hold:",
        "  - machine saw is down from 4 to 6",
        "  - job A must be complete by 7",
        "  - job B must be complete by 8",
        "Without any one of them, the others can.",
        "It concerns orders A, B.",
        "",
        "What to try:",
        "  - move the downtime, or give the step another machine",
        "  - move a deadline, or make it a `due` date, which may be missed at a cost",
        "",
        "The smallest extension of deadlines that makes the problem feasible, 1 in all:",
        "  - job B by 1",
    ]


def test_a_time_out_is_admitted(monkeypatch):
    statuses = iter(["infeasible"])
    monkeypatch.setattr(explaining._Inquiry, "_status", lambda *_, **__: next(statuses, "unknown"))
    found = schedfolio.explain(crowded())
    assert (found.minimal, len(found.rules)) == (False, 5)
    assert "may not be minimal" in str(found)


def test_a_job_that_shortens_a_changeover_is_not_left_out_of_the_proof():
    shop = ShopBuilder()
    machine = shop.machine("M")
    for name, fields in (("a", {"deadline": 1}), ("bridge", {}), ("c", {"deadline": 3})):
        shop.job(name, shop.product(name, (machine, 1)), **fields)
    assert schedfolio.explain(shop.changeover(machine, "a", "c", time=9).build()).status == "feasible"


def test_a_job_that_stands_in_its_own_way_is_named():
    shop = ShopBuilder()
    machine = shop.machine("M")
    shop.job("fine", shop.product("plain", (machine, 1)))
    shop.job("stuck", shop.product("loop", step((machine, 1), blocking=True), step(option(machine, 1, setup=1))))
    assert [rule.subject for rule in schedfolio.explain(shop.build()).rules] == [("stuck",)]


def test_a_plan_that_needs_more_periods():
    plan = PlanBuilder(machines=1, periods=1, period_length=10)
    for name, duration in {"A": 6, "B": 6, "C": 1}.items():
        plan.job(name, duration, due=1)
    found = schedfolio.explain(plan.build())
    assert ([rule.subject for rule in found.rules], found.extra_periods) == ([("A",), ("B",)], 1)


def test_a_feasible_problem_has_nothing_to_explain():
    assert schedfolio.explain(schedfolio.from_data(two_orders())).status == "feasible"


def test_an_impossible_deadline_in_the_example_workbook():
    shop = schedfolio.read(EXAMPLES / "joinery.xlsx")
    rush = replace(shop.jobs[0], name="rush", product="Wardrobe, white", deadline="2027-03-01")
    found = schedfolio.explain(replace(shop, jobs=(*shop.jobs, rush)), time_limit=20)
    assert found.minimal
    assert found.rules[0].words == "job rush must be complete by 2027-03-01"
    assert list(found.extensions) == ["rush"]


def test_a_step_that_is_longer_than_any_shift_is_named_with_its_remedy():
    shop = ShopBuilder().calendar("2027-03-01T00:00", days=14)
    saw = shop.machine("saw", shifts=[shift("mon-fri", "08:00", "16:00")])
    shop.job("WO-7", shop.product("beam", step((saw, 500), number=20, name="rip")))
    words = str(schedfolio.explain(shop.build()))
    assert all(part in words for part in ("step 20 rip of order WO-7", "500", "480", "pausable"))
