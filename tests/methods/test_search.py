import random
from decimal import Decimal

import numpy as np
import pytest

import schedfolio
from helpers import job_shop, proved, reached
from schedfolio import ShopBuilder, option, shift, step
from schedfolio.testing import run_method
from schedfolio_formulations.general import no_wait
from schedfolio_plugins.engine import engine
from schedfolio_plugins.engine.as_line import as_line
from schedfolio_plugins.engine.constructing import Constructing
from schedfolio_plugins.engine.essence import Essence
from schedfolio_plugins.engine.flow_line import FlowLine, HybridLine
from schedfolio_plugins.engine.job_shop import JobShop
from schedfolio_plugins.engine.project import Project
from schedfolio_plugins.engine.rigid import Rigid
from schedfolio_plugins.engine.unbuffered import Unbuffered


def mixed_shop(jobs, seed=0, blocking=False):
    draw, shop = random.Random(seed), ShopBuilder().minimise(tardiness=1, cost=1, flow_time=Decimal("0.1"))
    machines = [
        shop.machine(f"M{index}", units=1 + (index == 0), downtime=[(20 + 9 * index, 26 + 9 * index)])
        for index in range(4)
    ]
    crew = [{"crew": shop.crew("fitters", 2), "length": 2}] * blocking
    for family in "abc":
        options = (
            [option(m, draw.randint(2, 9), setup=1, cost=draw.randint(0, 2)) for m in draw.sample(machines, 2)]
            for _ in range(3)
        )
        shop.product(family, *(step(*pair, blocking=blocking, transfer=2, crew=crew) for pair in options))
    for source, target in ("ab", "bc", "ca"):
        shop.changeover("M1", source, target, time=draw.randint(1, 5), cost=1)
    for job in range(jobs):
        shop.job(f"J{job}", draw.choice("abc"), due=draw.randint(10, 5 * jobs), weight=draw.randint(1, 3))
    return shop.build()


@pytest.mark.parametrize("seed", range(3))
def test_tabu_search_finds_the_optimum_of_a_small_job_shop(seed):
    optimum = proved(shop := job_shop(7, 7, seed))
    assert reached(shop, "search", optimum) == optimum


@pytest.mark.parametrize(("method", "blocking"), [("search", False), ("lns", False), ("lns", True)])
def test_searches_find_the_optimum_of_a_small_mixed_shop(method, blocking):
    optimum = proved(shop := mixed_shop(4, blocking=blocking))
    assert reached(shop, method, optimum) == optimum


@pytest.mark.parametrize("method", ["lns", "batch-search"])
def test_a_large_shop_with_blocking_and_crews_gets_a_schedule_by_construction(method):
    assert reached(mixed_shop(600, blocking=True), method, Decimal(10**12)) > 0


def test_a_cheap_bound_ends_the_race_on_a_large_job_shop():
    result = schedfolio.solve(job_shop(100, 5), time_limit=60, methods=["search", "bounds"])
    assert result.status == "optimal"
    assert {run.method: run.bound for run in result.runs}["bounds"] == result.objective


def test_the_cheap_bound_counts_breaks_without_overcounting_them():
    def bound_and_optimum(**fields):
        shop = ShopBuilder()
        machine = shop.machine("M", downtime=[(6, 10)])
        shop.job("J", shop.product("P", step(option(machine, 4, **fields), pausable=True)), release=3)
        return run_method("bounds", schedfolio.compile_problem(shop.build())).claimed, proved(shop.build())

    assert bound_and_optimum() == (11, 11)
    bound, optimum = bound_and_optimum(min_duration=1, setup=3, cleanup=3)
    assert bound <= optimum == 11


@pytest.mark.parametrize("method", ["search", "batch-search", "lns"])
@pytest.mark.parametrize("pinned", [False, True])
def test_steps_that_pause_block_and_clean_up_get_a_schedule(method, pinned):
    shop = ShopBuilder().calendar("2027-03-01T00:00", "hour", days=200)
    a, b = (shop.machine(name, shifts=[shift("mon-fri", "08:00", "16:00")]) for name in "ab")
    part = shop.product("P", step(option(a, 7, cleanup=2), pausable=True, blocking=True), step((b, 5), pausable=True))
    for job in range(40):
        shop.job(f"J{job}", part)
    if pinned:
        shop.pin("J20", 2, end=7 * 24 + 10)
    assert reached(shop.build(), method, Decimal(10**6)) > 0


def test_a_rule_that_cannot_bind_leaves_a_job_shop_as_easy():
    optimum = proved(shop := job_shop(8, 8))
    data = schedfolio.to_data(shop) | {"crews": [{"name": "idle", "size": 8}]}
    for item in data["products"]:
        for entry in item["steps"]:
            entry |= {"crew": [{"crew": "idle"}], "max_wait": 10**4}
    assert reached(schedfolio.from_data(data), "search", optimum) == optimum


def assert_finds_the_optimum_alone(operator, shop, monkeypatch):
    monkeypatch.setattr(engine, "OPERATORS", (Constructing, operator))
    monkeypatch.setattr(Constructing, "share", lambda *_: 1e-9)  # one schedule to start from
    optimum = proved(shop)
    assert reached(shop, "search", optimum) == optimum


def set_dates(data, **objective):
    data["objective"] = objective
    for number, job in enumerate(data["jobs"]):
        job["due"] = 200 + 40 * number


def set_shifts(data):
    for machine in data["machines"]:
        machine["downtime"] = [[100 * day + 60, 100 * day + 100] for day in range(30)]
    for entry in steps_of(data):
        entry["pausable"] = True


def test_the_essence_counts_in_open_time_and_has_no_costs_that_only_break_ties():
    set_shifts(data := schedfolio.to_data(job_shop(3, 3)) | {"objective": [{"makespan": 1}, {"flow_time": 1}]})
    data["machines"][1]["downtime"][:1] = [[55, 103]]
    data["jobs"][0]["release"] = 170
    essence = Essence(schedfolio.compile_problem(schedfolio.from_data(data)))
    assert [essence.shop.breaks(machine) for machine in range(3)] == [[], [(55, 63)], []]
    assert essence.shop.job_release.tolist() == [120, 0, 0]
    assert essence.real_starts(np.array([59, 60, 120])).tolist() == [59, 100, 200]
    assert essence.has_fewer_costs and not essence.shop.job_flow_rate.any()


RULES = {
    "shifts": set_shifts,
    "downtime": lambda data: [m.update(downtime=[[60 + 25 * k, 140 + 25 * k]]) for k, m in enumerate(data["machines"])],
    "deadline": lambda data: data["jobs"][0].update(deadline=400),
    "waits": lambda data: [item["steps"][2].update(max_wait=10) for item in data["products"]],
    "pool": lambda data: data["machines"][0].update(units=2, downtime=[[100, 150]]),
    "assembly": lambda data: [item["steps"][2].update(after=[1], transfer=9) for item in data["products"]],
    "pin": lambda data: data.update(pins=[{"job": "J1", "step": 3, "start": 250}]),
    "largest tardiness": lambda data: set_dates(data, max_tardiness=1),
    "tardiness": lambda data: set_dates(data, tardiness=3, makespan=1),
    "late jobs, downtime": lambda data: (set_dates(data, late_jobs=100, flow_time=1), RULES["downtime"](data)),
}


@pytest.mark.parametrize("rule", RULES)
def test_the_tabu_search_alone_finds_the_optimum_under_a_rule_that_binds(rule, monkeypatch):
    RULES[rule](data := schedfolio.to_data(job_shop(7, 6)))
    assert_finds_the_optimum_alone(JobShop, schedfolio.from_data(data), monkeypatch)


@pytest.mark.parametrize("seed", range(3))
def test_the_hybrid_line_alone_finds_the_optimum_with_setups_cleanups_transfers_and_releases(seed, monkeypatch):
    draw, line = random.Random(seed), ShopBuilder()
    pools = [line.machine(f"S{stage}", units=units) for stage, units in enumerate((2, 1, 3))]
    for job in range(6):
        options = (option(pool, draw.randint(1, 30), setup=draw.randint(0, 4), cleanup=job % 3) for pool in pools)
        product = line.product(f"P{job}", *(step(one, transfer=draw.randint(0, 5)) for one in options))
        line.job(f"J{job}", product, release=draw.randint(0, 20))
    assert_finds_the_optimum_alone(HybridLine, line.build(), monkeypatch)


def steps_of(data):
    return [entry for item in data["products"] for entry in item["steps"]]


def make_blocking(data):
    for item in data["products"]:
        for entry in item["steps"][:-1]:
            entry["blocking"] = True


UNBUFFERED_RULES = {name: RULES[name] for name in ("downtime", "deadline", "pin", "tardiness")} | {
    "after": lambda data: data["jobs"][1].update(after=["J3"]),
    "pool": lambda data: data["machines"][0].update(units=2),
    "alternatives": lambda data: [s["options"].append({"machine": "M1", "duration": 40}) for s in steps_of(data)[::3]],
    "setups": lambda data: [entry["options"][0].update(setup=7) for entry in steps_of(data)[::2]],
}


@pytest.mark.parametrize("rule", UNBUFFERED_RULES)
def test_the_blocking_search_alone_finds_the_optimum_under_a_rule_that_binds(rule, monkeypatch):
    make_blocking(data := schedfolio.to_data(job_shop(5, 4)))
    UNBUFFERED_RULES[rule](data)
    assert_finds_the_optimum_alone(Unbuffered, schedfolio.from_data(data), monkeypatch)


@pytest.mark.parametrize("seed", range(3))
def test_the_rigid_search_alone_finds_the_optimum_of_a_job_shop_without_waits(seed, monkeypatch):
    data = schedfolio.to_data(job_shop(6, 5, seed))
    data["jobs"][seed]["release"] = 90
    for number, entry in enumerate(steps_of(data)):
        entry |= {"max_wait": 0, "transfer": number % 3 * seed}
        entry["options"][0]["setup"] = number % 4 * seed
    assert_finds_the_optimum_alone(Rigid, schedfolio.from_data(data), monkeypatch)


def odd_line():
    """Its second stage has two machines. The first job skips a stage, and the second goes back to one."""
    draw, line = random.Random(0), ShopBuilder()
    stages = [[line.machine(name) for name in names] for names in ("A", "BC", "D", "E")]
    for job, route in enumerate([(0, 1, 3), (0, 1, 0, 2, 3), *[range(4)] * 5]):
        lengths = [10] * len(route) if job < 2 else [draw.randint(5, 40) for _ in route]
        steps = (step(*(option(name, length) for name in stages[k])) for k, length in zip(route, lengths))
        line.job(f"J{job}", line.product(f"P{job}", *steps))
    return line.build()


def test_a_line_may_have_alternative_machines_and_odd_routes():
    line = as_line(schedfolio.compile_problem(odd_line()))
    assert line.units.tolist() == [1, 2, 1, 1]
    assert line.duration[:2].tolist() == [[10, 10, 0, 10], [20, 10, 10, 10]]
    assert line.op[:2].tolist() == [[0, 1, -1, 2], [3, 4, 6, 7]]
    assert as_line(schedfolio.compile_problem(job_shop(8, 8))) is None


@pytest.mark.parametrize("operator", [FlowLine, HybridLine])
def test_the_line_searches_alone_come_close_on_such_a_line(operator, monkeypatch):
    monkeypatch.setattr(engine, "OPERATORS", (Constructing, operator))
    monkeypatch.setattr(Constructing, "share", lambda *_: 1e-9)
    close = proved(odd_line()) + 10  # the step that goes back may be in the way
    assert reached(odd_line(), "search", close) <= close


@pytest.mark.parametrize(("operator", "units"), [(FlowLine, 1), (HybridLine, 2)])
def test_the_line_searches_alone_go_on_from_a_past_in_which_jobs_overtook(operator, units, monkeypatch):
    draw, line = random.Random(1), ShopBuilder()
    stages = [line.machine(name, units=units) for name in "ABC"]
    for job in range(7):
        line.job(f"J{job}", line.product(f"P{job}", *((m, draw.randint(2, 5 if job < 2 else 30)) for m in stages)))
    for job, number, start in (("J0", 1, 0), ("J1", 1, 5), ("J1", 2, 10), ("J0", 2, 15)):
        line.pin(job, number, start=start)
    assert_finds_the_optimum_alone(operator, line.build().replace(now=Decimal(16)), monkeypatch)


def project_with_modes(seed):
    draw, project = random.Random(seed), ShopBuilder()
    site, crew = project.machine("site", units=10), project.crew("builders", 8)
    materials = project.material("sand", stock=45), project.material("lime", stock=25, deliveries=[(0, 20)])
    for task in range(10):
        modes = (
            option(
                site,
                draw.randint(1, 3) + 3 * mode,
                crew=[{"crew": crew, "amount": draw.randint(1, 9 - 3 * mode)}],
                uses=[{"material": name, "amount": draw.randint(1, 3) + 3 * (2 - mode)} for name in materials],
            )
            for mode in range(3)
        )
        earlier = [f"T{draw.randrange(task)}"] if task > 3 else []
        project.job(f"T{task}", project.product(f"P{task}", step(*modes)), after=earlier)
    return project.build()


@pytest.mark.parametrize("seed", range(3))
def test_the_project_search_alone_finds_the_best_modes_that_the_materials_allow(seed, monkeypatch):
    assert_finds_the_optimum_alone(Project, project_with_modes(seed), monkeypatch)


PROJECT_RULES = {
    "deadline": lambda data: data["jobs"][9].update(deadline=12),
    "pin": lambda data: data.update(pins=[{"job": "T1", "step": 1, "start": 6}]),
    "leave": lambda data: data["crews"][0].update(downtime=[[7, 10]]),
    "tardiness": lambda data: (data.update(objective={"tardiness": 1}), [job.update(due=8) for job in data["jobs"]]),
}


@pytest.mark.parametrize("rule", PROJECT_RULES)
def test_the_project_search_alone_finds_the_optimum_under_a_rule_that_binds(rule, monkeypatch):
    PROJECT_RULES[rule](data := schedfolio.to_data(project_with_modes(0)))
    assert_finds_the_optimum_alone(Project, schedfolio.from_data(data), monkeypatch)


@pytest.mark.parametrize(("jobs", "seed"), [(1, 0), (2, 0), (60, 1), (60, 2)])
def test_patched_successors_order_a_line_without_waits_close_to_its_bound(jobs, seed):
    draw, shop = random.Random(seed), ShopBuilder()
    machines = [shop.machine(f"M{stage}") for stage in range(3)]
    for job in range(jobs):
        shop.job(f"J{job}", shop.product(f"P{job}", *(step((m, draw.randint(1, 99)), max_wait=0) for m in machines)))
    line = no_wait.successors(schedfolio.compile_problem(shop.build()))
    order = line.patched_order().tolist()
    assert sorted(order) == list(range(jobs))
    assert line.bound <= line.distance[order, [*order[1:], jobs]].sum() <= 1.02 * line.bound
