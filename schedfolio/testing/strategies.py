"""Hypothesis strategies for small problems with any mix of features."""

from decimal import Decimal
from typing import Any

from hypothesis import strategies as st

from schedfolio.instance.features import Feature
from schedfolio.model.data import Problem
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Shop
from schedfolio.model.validated import validated
from schedfolio.testing.drawing import ShopDrawer, halved

_ALL = ~Feature(0)


@st.composite
def shops(
    draw: st.DrawFn,
    features: Feature = _ALL,
    *,
    always: Feature = Feature.SHOP,
    max_jobs: int = 4,
    max_steps: int = 3,
    max_operations: int = 8,
    max_duration: int = 5,
    decimals: bool = True,
) -> Shop:
    """Shops that use some of `features` and no others. Those in `always` are never switched off."""
    data = ShopDrawer(draw, features, always & features, max_duration).shop(max_jobs, max_steps, max_operations)
    return validated(Shop, halved(data) if decimals and draw(st.integers(0, 3)) == 3 else data)


@st.composite
def plans(draw: st.DrawFn, features: Feature = _ALL, *, max_jobs: int = 8) -> Plan:
    """Plans whose durations favour a half and a third of the period, where bounds are easiest to get wrong."""
    machines, periods, length = draw(st.integers(1, 3)), draw(st.integers(1, 4)), draw(st.sampled_from([12, 6, 7, 30]))
    duration = st.integers(0, length) | st.sampled_from(
        [length // 2, length // 3, length // 2 + 1, length // 3 + 1, 2 * length // 3]
    )
    by_machine = Feature.MACHINE_DURATIONS in features and draw(st.integers(0, 2)) == 2
    linked = Feature.AFTER in features and draw(st.integers(0, 2)) == 2
    jobs = []
    for index in range(max_jobs + 1 - draw(st.integers(1, max_jobs))):
        job: dict[str, Any] = {
            "name": f"J{index + 1}",
            "due": draw(st.integers(0, periods)),
            "release": min(draw(st.sampled_from([1, 1, 2, 3])), periods),
        }
        job |= {"durations": [draw(duration) for _ in range(machines)]} if by_machine else {"duration": draw(duration)}
        job |= {
            "earliness_cost": draw(st.integers(0, 3)),
            "lateness_cost": draw(st.sampled_from([1, 2, 5, 0, Decimal("0.5")])),
        }
        if linked and index and draw(st.integers(0, 3)) == 3:
            job["after"] = [f"J{draw(st.integers(1, index))}"]
        jobs.append(job)
    return validated(Plan, {"machines": machines, "periods": periods, "period_length": length, "jobs": jobs})


def problems(features: Feature = _ALL) -> st.SearchStrategy[Problem]:
    """Problems of the kinds that `features` holds."""
    kinds: dict[Feature, st.SearchStrategy[Problem]] = {Feature.SHOP: shops(features), Feature.PLAN: plans(features)}
    return st.one_of([strategy for kind, strategy in kinds.items() if kind in features])
