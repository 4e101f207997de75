from decimal import Decimal

import pytest

import schedfolio
from schedfolio import Assignment, Operation, PlanBuilder, ShopBuilder, option, step


def shop():
    builder = ShopBuilder().minimise(
        cost=1, makespan=10, tardiness=100, earliness=1000, late_jobs=10**4, flow_time=10**5
    )
    saw, spare = builder.machine("saw", fixed_cost=7, downtime=[(30, 35)]), builder.machine("spare")
    oven, crew = builder.machine("oven", units=2), builder.crew("fitters", 1)
    cut = option(saw, 4, min_duration=2, speedup_cost=3, cost=1, setup=1, cleanup=1)
    first = step(cut, (spare, 4), blocking=True, max_wait=2)
    bake = step((oven, 10), transfer=1, max_transfer=2, crew=[{"crew": crew, "length": 5}])
    builder.job("A", builder.product("a", first, bake), release=1, due=20, deadline=25)
    builder.job("B", builder.product("b", first, bake), due=20, weight=2)
    builder.job("C", builder.product("c", step((saw, 6), pausable=True)), after=["B"])
    return builder.changeover(saw, "a", "b", time=2, cost=5).forbid_path(spare, oven).pin("C", 1, start=27).build()


VALID = {
    ("A", 1): ("saw", (1,), 1, 4, 5),
    ("A", 2): ("oven", (1,), 6, 16, 16),
    ("B", 1): ("saw", (1,), 9, 13, 13),
    ("B", 2): ("oven", (2,), 14, 24, 24),
    ("C", 1): ("saw", (1,), 27, 38, 38),
}


def rows(table):
    return [Operation(*key, machine, units, *map(Decimal, times)) for key, (machine, units, *times) in table.items()]


def test_every_term_of_a_valid_schedule():
    verdict = schedfolio.check(shop(), rows(VALID))
    assert verdict.costs == {"options": 2, "speedup": 3, "changeovers": 5, "fixed": 7}
    assert verdict.terms == {
        "cost": 17,
        "makespan": 38,
        "tardiness": 8,
        "earliness": 4,
        "late_jobs": 2,
        "flow_time": 101,
        "max_tardiness": 8,
        "changeover_time": 2,
        "rejection": 0,
    }
    assert verdict.objective == 17 + 380 + 800 + 4000 + 20_000 + 10_100_000


@pytest.mark.parametrize(
    ("key", "row", "rule"),
    [
        (("A", 1), ("saw", (1,), 3, 4, 5), "duration"),
        (("A", 1), ("saw", (1,), "0.5", 4, 5), "release"),
        (("A", 1), ("saw", (1,), "0.5", 4, 5), "occupation"),
        (("A", 1), ("saw", (2,), 1, 4, 5), "occupation"),
        (("A", 1), ("oven", (1,), 1, 4, 5), "option"),
        (("A", 1), ("spare", (1,), 1, 5, 5), "forbidden path"),
        (("A", 1), ("saw", (1,), 1, 3, "5.5"), "waiting"),
        (("A", 1), ("saw", (1,), 1, 3, 3), "moving"),
        (("A", 2), ("oven", (1,), "5.9", "15.9", "15.9"), "moving"),
        (("A", 2), ("oven", (1,), 6, 16, 17), "leaving"),
        (("A", 2), ("oven", (1,), 16, 26, 26), "deadline"),
        (("A", 2), ("oven", (1,), 10, 20, 20), "crew"),
        (("B", 1), ("saw", (1,), "8.999", "12.999", 13), "changeover"),
        (("B", 1), ("saw", (1,), 28, 32, 32), "downtime"),
        (("B", 2), ("oven", (1,), 14, 24, 24), "occupation"),
        (("C", 1), ("saw", (1,), 23, 29, 29), "after"),
        (("C", 1), ("saw", (1,), 26, 37, 37), "pin"),
        (("C", 1), ("saw", (1,), 27, 33, 33), "pausing"),
        (("C", 2), ("saw", (1,), 50, 51, 51), "rows"),
    ],
)
def test_each_rule_is_enforced(key, row, rule):
    verdict = schedfolio.check(shop(), rows(VALID | {key: row}))
    assert rule in {violation.rule for violation in verdict.violations}
    assert verdict.objective is None


def test_every_violation_is_listed_with_its_job_step_and_machine():
    table = VALID | {("A", 1): ("saw", (1,), 3, 4, 5), ("B", 2): ("oven", (3,), 14, 24, 24)}
    listed = [str(violation) for violation in schedfolio.check(shop(), [*rows(table)[:-1], rows(table)[1]]).violations]
    assert listed == [
        "job A, step 2, machine oven: has 2 rows instead of one [rows]",
        "job A, step 1, machine saw: takes 1 instead of 2 to 4 [duration]",
        "job B, step 2, machine oven: needs 1 of units 1 to 2, but has [3] [occupation]",
        "job C, step 1: has no row [rows]",
    ]


@pytest.mark.parametrize(("second_start", "rules"), [(9, set()), (8, {"hoist"}), (6, {"occupation"})])
def test_the_hoist_travels_and_cannot_swap(second_start, rules):
    line = ShopBuilder().hoist(Decimal("0.5"))
    recipe = line.product(
        "R",
        step((line.machine("T", position=1), 5), transfer=1),
        step((line.machine("out", position=2), 0), transfer=1),
    )
    table = {}
    for job, start in (("A", 1), ("B", second_start)):
        line.job(job, recipe)
        table |= {(job, 1): ("T", (1,), start, start + 5, start + 5), (job, 2): ("out", (1,), *[start + 6] * 3)}
    assert {violation.rule for violation in schedfolio.check(line.build(), rows(table)).violations} == rules


@pytest.mark.parametrize(
    ("b", "outcome"),
    [((3, 1), 4), ((2, 2), {"after"}), ((2, 1), {"after", "capacity"}), ((4, 1), {"period"}), ((3, 3), {"machine"})],
)
def test_plans(b, outcome):
    plan = PlanBuilder(machines=2, periods=3, period_length=10)
    plan.job("A", 6, due=3, earliness_cost=2)
    plan.job("B", [5, 4], due=1, after=["A"])
    verdict = schedfolio.check(plan.build(), [Assignment("A", 2, 1), Assignment("B", *b)])
    assert (verdict.objective if verdict.ok else {violation.rule for violation in verdict.violations}) == outcome
