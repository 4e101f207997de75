"""Turns the objective's weights into whole rates and costs, and folds its ranks into one number."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from schedfolio.base import limits
from schedfolio.instance.arrays import Ints, Rank
from schedfolio.instance.scaling import Prices
from schedfolio.model.fields import ONE, ZERO
from schedfolio.model.parts import TERMS
from schedfolio.model.shop import Shop


class Charge(NamedTuple):
    """What a term adds to an array: its weight times `values`.

    Each is paid up to `most` times, or for so many ticks.
    """

    term: str
    array: str
    values: Sequence[Decimal]
    most: Any
    per_tick: bool = False
    largest_only: bool = False


def charges(
    shop: Shop, columns: dict[str, Any], changeovers: Sequence[Any], fields: dict[str, Any], span: int
) -> list[Charge]:
    """The one list of the terms. `columns` are in decimals, and `fields` in ticks."""
    jobs, ops = shop.jobs, len(fields["op_transfer"])
    dated, far = [ZERO if job.due is None else job.weight for job in jobs], np.abs(fields["job_due"]) + float(span)
    return [
        Charge("cost", "machine_fixed_cost", [machine.fixed_cost for machine in shop.machines], 1),
        Charge("cost", "option_cost", columns["option_cost"], 1),
        Charge("cost", "option_speedup_rate", columns["option_speedup_rate"], fields["option_duration"], per_tick=True),
        Charge("cost", "changeover_cost", [row.cost for row in changeovers], ops, largest_only=True),
        Charge(
            "changeover_time", "changeover_cost", [shop.rounded(r.time) for r in changeovers], ops, largest_only=True
        ),
        Charge("changeover_time", "option_cost", columns["option_changed_for"], 1),
        Charge("makespan", "makespan_rate", [ONE], span, per_tick=True),
        Charge("tardiness", "job_tardiness_rate", dated, far, per_tick=True),
        Charge("earliness", "job_earliness_rate", dated, far, per_tick=True),
        Charge("late_jobs", "job_late_cost", dated, 1),
        Charge("flow_time", "job_flow_rate", [job.weight for job in jobs], span, per_tick=True),
        Charge("max_tardiness", "job_max_tardiness_rate", dated, far, per_tick=True, largest_only=True),
        Charge("rejection", "job_reject_cost", [job.reject_cost or ZERO for job in jobs], 1),
        Charge("moves", "planned_cost", columns["movable"], 1),
    ]


class Priced:
    """One rank in whole units. Within the span of time, its value is at most `worst`."""

    def __init__(self, goal: dict[str, Decimal], listed: list[Charge], ticks_per_unit: int) -> None:
        assert {charge.term for charge in listed} >= set(TERMS)
        weighted = {
            str(index): (charge.values, Fraction(weight) / (ticks_per_unit if charge.per_tick else 1))
            for index, charge in enumerate(listed)
            if (weight := goal.get(charge.term))
        }
        prices, worst = Prices(weighted), 0.0
        self.step = prices.step
        self.arrays: dict[str, Ints] = {charge.array: np.zeros(len(charge.values), np.int64) for charge in listed}
        for index, units in prices.columns.items():
            charge = listed[int(index)]
            self.arrays[charge.array] += units
            paid = units * np.asarray(charge.most, float)
            worst += paid.max(initial=0) if charge.largest_only else paid.sum()
        prices.require_fit(worst)
        self.worst = int(worst * (1 + 1e-9))

    def units(self, value: Decimal) -> int:
        return int(Fraction(value) / Fraction(*self.step))


def folded(priced: Sequence[Priced]) -> tuple[tuple[Rank, ...], dict[str, Ints]]:
    """As many ranks as fit into one number. One unit of each outweighs the worst that those after it can add."""
    count, room = 1, priced[0].worst + 1
    while count < len(priced) and (room := room * (priced[count].worst + 1)) <= limits.OBJECTIVE_UNITS:
        count += 1
    ranks, weight = list[Rank](), 1
    for rank in reversed(priced[:count]):
        ranks.insert(0, Rank(rank.step, weight))
        weight *= rank.worst + 1
    names = priced[0].arrays
    return tuple(ranks), {name: sum(p.arrays[name] * rank.units for p, rank in zip(priced, ranks)) for name in names}  # type: ignore[misc]
