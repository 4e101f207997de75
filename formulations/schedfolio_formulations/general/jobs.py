"""The rules within and between jobs, in CP-SAT."""

from itertools import pairwise
from typing import Any

from schedfolio.plugin import NONE
from schedfolio_formulations.general.variables import Variables
from schedfolio_formulations.general.windows import twins


def first_move(v: Variables, job: int) -> Any:
    op = v.shop.job_first_op[job]
    return v.ops[op].start - int(v.shop.op_transfer[op])


def add_job_rules(v: Variables) -> None:
    """Rule 6: completion ≤ deadline, and ≤ the first move of each job that comes after. Windows hold the releases."""
    shop = v.shop
    forbidden = set(map(tuple, shop.forbidden_paths.tolist()))
    for job in range(shop.job_count):
        for op, following in pairwise(shop.ops(job)):
            _add_move(v, op, following)
            if forbidden:
                _forbid_paths(v, op, following, forbidden)
        if shop.job_deadline[job] != NONE:
            v.require(v.ops[shop.job_last_op[job]].end <= int(shop.job_deadline[job]))
    for earlier, later in shop.after.tolist():
        v.require(v.ops[shop.job_last_op[earlier]].end <= first_move(v, later))
    for name in ("start", "end", "leave"):
        pinned = getattr(shop, f"op_pinned_{name}")
        for op in (pinned != NONE).nonzero()[0]:
            v.require(getattr(v.ops[op], name) == int(pinned[op]))
    if v.scope.reference is None:
        for group in twins(shop):
            for earlier, later in pairwise(group):
                v.require(first_move(v, earlier) <= first_move(v, later))


def _add_move(v: Variables, op: int, following: int) -> None:
    """Rules 4 and 5: transfer ≤ start − leave (≤ max_transfer if it blocks), and the wait is at most max_wait."""
    shop, here, there = v.shop, v.ops[op], v.ops[following]
    transfer, max_wait = int(shop.op_transfer[following]), int(shop.op_max_wait[op])
    v.require(there.start >= here.leave + transfer)
    if shop.op_blocking[op]:
        v.require(there.start <= here.leave + int(shop.op_max_transfer[following]))
        if max_wait > 0:
            v.require(here.leave <= here.end + max_wait)
    elif max_wait != NONE:
        v.require(there.start <= here.end + transfer + max_wait)


def _forbid_paths(v: Variables, op: int, following: int, forbidden: set[tuple[int, ...]]) -> None:
    machine = v.shop.option_machine
    for here in v.ops[op].choices:
        barred = [c.chosen for c in v.ops[following].choices if (machine[here.option], machine[c.option]) in forbidden]
        if barred:
            v.model.add_at_most_one([here.chosen, *barred])
