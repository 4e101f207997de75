"""Cuts for the assignment master: the paper's three, and minimal ones that rest on a proof."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from schedfolio.plugin import Cut, Ints, ShopInstance
from schedfolio_core.one_machine import sequence
from schedfolio_core.sequences import Evaluation
from schedfolio_formulations.assignment.master import Master
from schedfolio_formulations.assignment.sequencing import Sequencing


def no_good(options: Iterable[int]) -> Cut:
    """CUT 1: not all of these options together."""
    weights = {int(option): 1 for option in options}
    return Cut(weights, len(weights) - 1)


def late_paths(master: Master, evaluation: Evaluation) -> list[list[int]]:
    """CUT 2's operations: the bottleneck path of each late job. A cut on one may remove the optimum."""
    last = master.shop.job_last_op
    return [evaluation.bottleneck_path(op) for op in last[evaluation.ends[last] > master.window.latest_end[last]]]


def with_prefixes(shop: ShopInstance, option: Ints, evaluation: Evaluation, path: list[int]) -> list[int]:
    """CUT 3's operations: the path, and all that runs earlier on the machines that it passes."""
    machine = shop.option_machine[option]
    latest = np.full(shop.machine_count, -1)
    np.maximum.at(latest, machine[path], evaluation.heads[path])
    return np.flatnonzero(evaluation.heads <= latest[machine]).tolist()


def shrink(items: Sequence[int], conflicts: Callable[[list[int]], bool]) -> list[int]:
    """A subset that still conflicts, and from which no single item could be proved needless."""
    kept, chunk = list(items), max(len(items) // 4, 1)
    while chunk:
        index = 0
        while index < len(kept):
            rest = kept[:index] + kept[index + chunk :]
            if conflicts(rest):
                kept = rest
            else:
                index += chunk
        chunk //= 2
    return kept


def overloads(master: Master, options: Sequence[int]) -> bool:
    """Whether these options of one machine provably cannot all keep their windows."""
    chosen = list(options)
    return sequence(master.head[chosen], master.shop.option_duration[chosen], master.due[chosen], 20_000)[0] is False


def machine_cuts(master: Master, options: Sequence[int]) -> Iterator[Cut]:
    """From options that overload one machine: a minimal subset, on each machine that it overloads, lifted."""
    shop = master.shop
    core = shrink(sorted(options, key=shop.option_duration.__getitem__), lambda rest: overloads(master, rest))
    for candidates in master.on_machine:
        same = candidates[np.isin(shop.option_op[candidates], shop.option_op[core])]
        if len(same) == len(core) and overloads(master, same.tolist()):
            # An option that is as long as any of these and as tightly timed as all can stand in for any of them.
            harder = shop.option_duration[candidates] >= shop.option_duration[same].max()
            harder &= (master.head[candidates] >= master.head[same].max()) & (
                master.due[candidates] <= master.due[same].min()
            )
            yield Cut(dict.fromkeys(np.union1d(same, candidates[harder]).tolist(), 1), len(same) - 1)


def minimal_cut(master: Master, option: Ints, ops: list[int], infeasible: Callable[[Sequencing], bool]) -> Cut:
    """From operations whose options are proved infeasible by themselves: a minimal set, lifted.

    `infeasible` must be true only with a proof. Where an operation matters by its duration alone, and not by its
    machine, each of its options that is no shorter joins the cut.
    """
    shop, window = master.shop, master.window

    def conflicts(held: list[int], timed: Iterable[int] = ()) -> bool:
        return infeasible(Sequencing(shop, window, {op: option[op] for op in held}, {op: option[op] for op in timed}))

    core = shrink(ops, lambda rest: bool(rest) and conflicts(rest))
    held = shrink(core, lambda rest: len(rest) != 1 and conflicts(rest, core))
    weights = {int(option[op]): 1 for op in held}
    for op in set(core) - set(held):
        weights |= {
            other: 1 for other in shop.options(op) if shop.option_duration[other] >= shop.option_duration[option[op]]
        }
    return Cut(weights, len(core) - 1)
