"""Random problems. The batch, family, hoist and plan families follow the recipes in their papers."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import permutations, product
from pathlib import Path
from random import Random

import schedfolio
from bench import classes
from schedfolio import Plan, PlanBuilder, Shop, ShopBuilder, option, step

PAPERS = Path(__file__).parent.parent / "examples" / "papers"
# Gicquel and others, table 1: for each recipe and stage, the setup, duration, cleanup and units.
_RECIPES = [
    [(2, 5, 1, 1), (3, 24, 2, 1), (0, 3, 4, 2), (0, 4, 0, 1)],
    [(1, 1, 1, 1), (2, 4, 2, 1), (0, 2, 2, 1), (0, 2, 0, 1)],
    [(2, 5, 1, 1), (2, 19, 2, 1), (0, 2, 2, 2), (0, 2, 0, 1)],
    [(2, 2, 1, 1), (2, 15, 3, 1), (0, 2, 2, 1), (0, 2, 0, 1)],
    [(2, 2, 1, 1), (3, 13, 2, 1), (0, 2, 4, 1), (0, 4, 0, 1)],
    [(2, 2, 1, 1), (3, 15, 2, 1), (0, 2, 2, 1), (0, 2, 0, 1)],
]


def assignment(draw: Random, jobs: int, machines: int, stages: int) -> Shop:
    """The faster a machine, the dearer, and the deadlines leave too little room on the slow ones."""
    shop, span = ShopBuilder().minimise(cost=1), 58 * jobs // machines
    paces = {
        shop.machine(f"S{s + 1}M{m + 1}"): 0.7 + 0.6 * m / (machines - 1)
        for s in range(stages)
        for m in range(machines)
    }
    for job in range(1, jobs + 1):
        route = []
        for stage in range(stages):
            work, here = draw.uniform(30, 90), list(paces.items())[stage * machines :][:machines]
            route.append(
                step(
                    *(
                        option(
                            m,
                            round(work * pace * draw.uniform(0.88, 1.12)),
                            cost=round(work / pace**1.5 / 5 * draw.uniform(0.85, 1.15)),
                        )
                        for m, pace in here
                    )
                )
            )
        window = {
            "release": draw.randint(0, span // 3),
            "deadline": round(span * draw.uniform(0.7, 1.1)) + 75 * (stages - 1),
        }
        shop.job(f"J{job}", shop.product(f"P{job}", *route), **window)
    return shop.build()


def batch(draw: Random, batches: int) -> Shop:
    shop = ShopBuilder().minimise(tardiness=1)
    stages = [
        shop.machine(name, units=units) for name, units in {"seed": 2, "main": 5, "broth": 5, "recovery": 1}.items()
    ]
    attended = [{"crew": shop.crew("operators", 1), "length": 1}]
    rules = [{"max_wait": 0}, {"max_wait": 0, "crew": attended}, {"max_wait": 9}, {}]
    for number, recipe in enumerate(_RECIPES):
        options = (
            option(stage, d, setup=setup, cleanup=cleanup, units=units)
            for stage, (setup, d, cleanup, units) in zip(stages, recipe)
        )
        shop.product(f"R{number}", *(step(one, blocking=True, **rule) for one, rule in zip(options, rules)))
    for number in range(batches):
        shop.job(
            f"B{number}",
            f"R{draw.randrange(6)}",
            due=draw.randrange(20, 21 + 4 * batches, 20),
            weight=draw.choice((1, 2)),
        )
    return shop.build()


def family(draw: Random, families: int, jobs: int) -> Shop:
    def between(least: float, most: float) -> float:
        return draw.randint(int(100 * least), int(100 * most)) / 100

    shop = ShopBuilder().minimise(tardiness=1, cost=1)
    machine, names = shop.machine("M"), [f"F{number}" for number in range(families)]
    for name in names:
        shop.product(
            name, step(option(machine, between(6, 10), min_duration=between(2, 6), speedup_cost=between(0.5, 2.5)))
        )
        gaps = [between(0.5, 12) for _ in range(jobs)]
        shop.jobs_due(
            name, jobs, [round(10 + sum(gaps[: n + 1]), 2) for n in range(jobs)], [between(0.5, 2.5) for _ in gaps]
        )
    for pair in permutations(names, 2):
        shop.changeover(machine, *pair, time=between(1, 3), cost=between(0.5, 2.5))
    return shop.build()


def hoist(draw: Random, jobs: int) -> Shop:
    """More jobs on the line of the paper's daily problem, in its product mix."""
    line = schedfolio.read(PAPERS / "hoist-12.json")
    assert isinstance(line, Shop)
    return replace(line, jobs=tuple(replace(draw.choice(line.jobs), name=f"J{number}") for number in range(jobs)))


def plan(draw: Random, mix: str, jobs: int, machines: int, spread: int) -> Plan:
    """Mix A has small jobs, C large ones, and B half of each."""
    small = {"A": jobs, "B": jobs // 2, "C": 0}[mix]
    durations = [draw.randint(1, 33) if job < small else draw.randint(34, 100) for job in range(jobs)]
    built = PlanBuilder(
        machines=machines, periods=spread + math.ceil(sum(durations) / (50 * machines)), period_length=100
    )
    for job, duration in enumerate(durations):
        release, due = sorted(draw.choices(range(1, spread + 1), k=2))
        built.job(
            f"J{job}",
            duration,
            due,
            release=release,
            earliness_cost=draw.randint(1, 10),
            lateness_cost=draw.randint(1, 10),
        )
    return built.build()


def job_shop(draw: Random, jobs: int, machines: int, families: int = 0) -> Shop:
    """For the makespan; or, with families, for weighted tardiness with changeovers on every machine."""
    shop = ShopBuilder().minimise(tardiness=1) if families else ShopBuilder()
    names = [shop.machine(f"M{number}") for number in range(1, machines + 1)]
    for job in range(1, jobs + 1):
        route = [(machine, draw.randint(1, 99)) for machine in draw.sample(names, machines)]
        dates = {
            "due": round(sum(d for _, d in route) * draw.uniform(1.3, 1.3 + jobs / 20)),
            "weight": draw.choice((1, 2, 2, 2, 4)),
        }
        made = shop.product(f"P{job}", *route, family=f"F{job % families}" if families else None)
        shop.job(f"J{job}", made, **(dates if families else {}))
    for machine, (a, b) in product(names, permutations(range(families), 2)):
        shop.changeover(machine, f"F{a}", f"F{b}", time=draw.randint(5, 30))
    return shop.build()


def _cliff(draw: Random, rule: str) -> Shop:
    """The same job shop for every rule."""
    return classes.with_idle_rule(job_shop(Random(1), 20, 20), rule)


def _rule(draw: Random, rule: str) -> Shop:
    return classes.with_binding_rule(draw, job_shop(Random(1), 20, 20), rule)


def _unbuffered(draw: Random, rule: str) -> Shop:
    """The same job shop, in which every step blocks."""
    return classes.with_binding_rule(draw, classes.without_buffers(job_shop(Random(1), 15, 10)), rule)


SUITES: dict[str, tuple[Callable[..., Shop | Plan], list[tuple[object, ...]]]] = {
    "assign": (assignment, [(30, 5, 1), (45, 6, 1), (100, 10, 1), (20, 3, 3), (30, 4, 3)]),
    "batch": (batch, [(20,), (30,), (35,), (70,)]),
    "family": (family, [(3, 10), (4, 10), (5, 10), (10, 20)]),
    "hoist": (hoist, [(20,), (40,), (200,)]),
    "plan": (plan, [("A", 200, 2, 6), ("B", 100, 2, 6), ("B", 150, 6, 6), ("C", 80, 2, 6), ("B", 2000, 10, 10)]),
    "tardy": (job_shop, [(50, 15, 5)]),
    "line": (classes.line, [(kind, 50, 10) for kind in ("plain", "blocking", "nowait", "hybrid", "tardy", "time")]),
    "project": (classes.project, [(120,)]),
    "cliff": (_cliff, [(rule,) for rule in ("none", "crew", "wait", "deadline", "downtime")]),
    "rule": (_rule, [(rule,) for rule in classes.BINDING_RULES]),
    "unbuffered": (_unbuffered, [(rule,) for rule in ("none", "pool", "changeovers", "deadlines")]),
    "plant": (classes.plant, [(60,), (300,), (3000,)]),
}


def generate(suite: str, seed: int) -> dict[str, Shop | Plan]:
    make, sizes = SUITES[suite]
    names = ("-".join(map(str, (suite, *size, f"s{seed}"))) for size in sizes)
    return {name: replace(make(Random(name), *size), name=name) for name, size in zip(names, sizes)}
