"""The rules within and between jobs, in CP-SAT."""

from itertools import pairwise
from typing import Any

from schedfolio.plugin import NONE
from schedfolio_formulations.general.variables import Choice, Variables
from schedfolio_formulations.general.windows import twin_lots, twins


def add_job_rules(v: Variables) -> None:
    shop = v.shop
    forbidden = set(map(tuple, shop.forbidden_paths.tolist()))
    for link, (op, following) in enumerate(zip(shop.link_earlier.tolist(), shop.link_later.tolist())):
        if shop.link_first_batch[link + 1] > shop.link_first_batch[link]:
            _add_overlap(v, op, following, link)
        else:
            _add_move(v, op, following)
        if forbidden:
            _forbid_paths(v, op, following, forbidden)
    _add_dates(v)
    _add_pins(v)
    if v.scope.reference is None:
        _order_twins(v)


def last_ends(v: Variables, job: int) -> list[Any]:
    return [v.ops[op].end for op in v.shop.ops(job) if v.shop.op_is_last[op]]


def _add_dates(v: Variables) -> None:
    """Rules 6 and 22: completion ≤ deadline, and ≤ the first moves of each later job. Windows hold the releases."""
    shop = v.shop
    for job in (shop.job_deadline != NONE).nonzero()[0]:
        for end in last_ends(v, job):
            v.require(end <= int(shop.job_deadline[job]), v.runs[job])
    for earlier, later in shop.after.tolist():
        if v.runs[earlier] is not True:
            v.require(v.runs[earlier] == 1, v.runs[later])
        for op in (op for op in shop.ops(later) if shop.op_is_first[op]):
            for end in last_ends(v, earlier):
                v.require(end <= v.ops[op].start - int(shop.op_transfer[op]), v.runs[later])


def _add_pins(v: Variables) -> None:
    """Rule 10."""
    for name in ("start", "end", "leave"):
        pinned = getattr(v.shop, f"op_pinned_{name}")
        for op in (pinned != NONE).nonzero()[0]:
            v.require(getattr(v.ops[op], name) == int(pinned[op]))


def _order_twins(v: Variables) -> None:
    shop = v.shop
    for groups, first_op in ((twins(shop), shop.job_first_op), (twin_lots(shop), shop.lot_first_op)):
        for earlier, later in (pair for group in groups for pair in pairwise(first_op[group].tolist())):
            runs = v.runs[shop.op_job[earlier]], v.runs[shop.op_job[later]]
            v.require(v.ops[earlier].start <= v.ops[later].start, *runs)


def _add_move(v: Variables, op: int, following: int) -> None:
    """Rules 4, 5 and 14: transfer ≤ start − leave (≤ max_transfer if it blocks), and the wait is at most max_wait."""
    shop, here, there, runs = v.shop, v.ops[op], v.ops[following], v.runs[v.shop.op_job[op]]
    transfer, max_wait = int(shop.op_transfer[following]), int(shop.op_max_wait[op])
    v.require(there.start >= here.leave + transfer, runs)
    if shop.op_blocking[op]:
        v.require(there.start <= here.leave + int(shop.op_max_transfer[following]), runs)
        if max_wait > 0:
            v.require(here.leave <= here.end + max_wait, runs)
    elif max_wait != NONE:
        v.require(there.start <= here.end + transfer + max_wait, runs)


def _add_overlap(v: Variables, op: int, following: int, link: int) -> None:
    """Rule 15: start ≥ first batch done + transfer, and last batch reached ≥ end + transfer.

    Waiting for the whole lot implies both, so each half needs only its own option's literal.
    """
    shop, here, there = v.shop, v.ops[op], v.ops[following]
    transfer = int(shop.op_transfer[following])
    for choice in here.choices:
        rest = max(int(shop.option_rest[choice.option]), 0)
        v.require(there.start >= _with_work_left(v, choice, rest, after_work=True) + transfer, choice.chosen)
    for choice in there.choices:
        batch = int(shop.batch_work[shop.link_first_batch[link] + choice.option - shop.op_first_option[following]])
        reached = there.start if batch == NONE else _with_work_left(v, choice, batch, after_work=False)
        v.require(reached >= here.end + transfer, choice.chosen)


def _with_work_left(v: Variables, choice: Choice, left: int, after_work: bool) -> Any:
    """The first moment at which so much work is left, or the last."""
    end, window = v.ops[choice.op].end, v.scope.windows
    if not left or not v.shop.op_pausable[choice.op]:
        return end - left
    moment = v.integer(window.earliest_start[choice.op], window.latest_end[choice.op])
    closed = v.closed_before(choice, moment, after_work, choice.chosen)
    v.require(moment - closed == end - choice.closed_by_end - left, choice.chosen)
    return moment


def _forbid_paths(v: Variables, op: int, following: int, forbidden: set[tuple[int, ...]]) -> None:
    machine = v.shop.option_machine
    for here in v.ops[op].choices:
        barred = [c.chosen for c in v.ops[following].choices if (machine[here.option], machine[c.option]) in forbidden]
        if barred:
            v.require(sum(barred) == 0, here.chosen)
