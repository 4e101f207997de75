"""Hypothesis strategies for the papers' structures, which random mixes of features seldom hit."""

from decimal import Decimal
from itertools import permutations

from hypothesis import strategies as st

from schedfolio import ShopBuilder, option, step


@st.composite
def families(draw, max_jobs=3, max_families=3, max_total=6):
    shop, names, left = ShopBuilder().minimise(tardiness=1, cost=1), [], max_total
    machine, small = shop.machine("M"), st.integers(0, 4)
    for index in range(draw(st.integers(1, max_families))):
        if not left:
            break
        shortest, count = draw(st.integers(1, 4)), draw(st.integers(1, min(max_jobs, left)))
        speeds = option(
            machine, shortest + draw(small), min_duration=shortest, speedup_cost=Decimal(draw(st.integers(0, 8))) / 2
        )
        names.append(shop.product(f"F{index}", step(speeds)))
        dues, weights = (
            draw(st.lists(values, min_size=count, max_size=count)) for values in (st.integers(-2, 25), small)
        )
        shop.jobs_due(names[-1], count, dues, weights)
        left -= count
    for source, target in [*permutations(names, 2), (names[0], names[0])]:
        shop.changeover(machine, source, target, time=draw(small), cost=draw(small))
    return shop.build()


@st.composite
def assignments(draw, max_jobs=5, stages=(1, 2)):
    """Cheap machines are slow and deadlines are tight, so that cuts are needed."""
    shop, depth = ShopBuilder().minimise(cost=1), draw(st.sampled_from(stages))
    machines = [[shop.machine(f"M{stage}{speed}") for speed in "sf"] for stage in range(depth)]
    count = draw(st.integers(3, max_jobs))
    for job in range(count):
        route = [
            step(
                option(slow, draw(st.integers(3, 7))),
                option(fast, draw(st.integers(1, 5)), cost=draw(st.integers(1, 6))),
            )
            for slow, fast in machines
        ]
        release = draw(st.integers(0, 5))
        shop.job(
            f"J{job}",
            shop.product(f"P{job}", *route),
            release=release,
            deadline=release + 5 * depth + draw(st.integers(0, 2 * count)),
        )
    return shop.build()


@st.composite
def batch_plants(draw):
    shop = ShopBuilder().minimise(tardiness=1)
    pools = [shop.machine(f"S{stage}", units=draw(st.integers(1, 2))) for stage in range(draw(st.integers(2, 3)))]
    crew, tiny = shop.crew("operators", 1), st.integers(0, 2)
    recipes = []
    for recipe in range(2):
        steps = [
            step(
                option(pool, draw(st.integers(1, 4)), setup=draw(tiny), cleanup=draw(tiny)),
                blocking=True,
                max_wait=draw(tiny),
                crew=[{"crew": crew, "length": 1}] if pool == pools[1] else [],
            )
            for pool in pools
        ]
        recipes.append(shop.product(f"R{recipe}", *steps))
    for batch in range(draw(st.integers(2, 4))):
        limit = {"deadline": draw(st.integers(10, 25))} if draw(st.booleans()) else {}
        shop.job(
            f"B{batch}",
            draw(st.sampled_from(recipes)),
            due=draw(st.integers(0, 15)),
            weight=draw(st.integers(1, 2)),
            **limit,
        )
    return shop.build()
