"""Recognises the family structure in a shop."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

from schedfolio.instance.arrays import NONE, Ints, ShopInstance, ShopSchedule, ints
from schedfolio.instance.features import Feature
from schedfolio_core.family import Families, optimal_durations

FEATURES = Feature.of("shop after speedup changeovers cost fixed_costs tardiness")


class NotAFamilyProblem(ValueError):
    """Says what the shop has that the structure does not."""


@dataclass(frozen=True, eq=False)
class FamilyProblem:
    """Jobs are numbered family by family, in their fixed order; `shop_job` gives each one's index in the shop."""

    family_names: tuple[str, ...]
    first_job: Ints
    shop_job: Ints
    shortest: Ints
    longest: Ints
    speedup_rate: Ints
    due: Ints
    tardiness_rate: Ints
    changeover_time: Ints
    changeover_cost: Ints
    own_cost: Ints  # what a job costs whatever the schedule
    fixed_cost: int

    @classmethod
    def of(cls, shop: ShopInstance) -> "FamilyProblem":
        """Raises `NotAFamilyProblem`."""
        if extra := shop.features & ~FEATURES:
            raise NotAFamilyProblem(f"the problem has {extra.words()}")
        if len(set(shop.option_machine.tolist())) != 1:
            raise NotAFamilyProblem("the jobs do not all run on one machine")
        chains = _chains(shop)
        order = ints([job for chain in chains.values() for job in chain])
        machine, rows = shop.option_machine[0], shop.job_family[[chain[0] for chain in chains.values()]]
        time, cost = (
            np.zeros((len(rows),) * 2, np.int64) if table == NONE else tables[table][np.ix_(rows, rows)]
            for table, tables in zip([shop.machine_table[machine]] * 2, (shop.changeover_time, shop.changeover_cost))
        )
        return cls(
            family_names=tuple(chains),
            first_job=np.cumsum([0, *map(len, chains.values())]),
            shop_job=order,
            shortest=shop.option_min_duration[order],
            longest=shop.option_duration[order],
            speedup_rate=shop.option_speedup_rate[order],
            due=shop.job_due[order],
            tardiness_rate=shop.job_tardiness_rate[order],
            changeover_time=time,
            changeover_cost=cost,
            own_cost=shop.option_cost[order],
            fixed_cost=int(shop.machine_fixed_cost[machine]),
        )

    @cached_property
    def kernel(self) -> Families:
        return Families(self)

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.first_job)

    @cached_property
    def family_of_job(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def constant(self) -> int:
        return int(self.own_cost.sum()) + self.fixed_cost

    def schedule(self, sequence: Ints) -> ShopSchedule:
        """The best schedule in which the families take their turns as in `sequence`."""
        position = np.argsort(sequence, kind="stable")  # of each job
        duration = optimal_durations(self.kernel, sequence)
        spans = np.append(0, self.changeover_time[sequence[:-1], sequence[1:]])
        spans[position] += duration
        start, end = np.empty((2, len(sequence)), np.int64)
        end[self.shop_job] = np.cumsum(spans)[position]
        start[self.shop_job] = end[self.shop_job] - duration
        return ShopSchedule(np.arange(len(sequence)), start, end, end)

    def sequence_of(self, schedule: ShopSchedule) -> Ints:
        return self.family_of_job[np.argsort(schedule.start[self.shop_job], kind="stable")]


def _chains(shop: ShopInstance) -> dict[str, list[int]]:
    members: dict[str, list[int]] = defaultdict(list)
    for job, name in enumerate(shop.job_family_names):
        members[name].append(job)
    if len(members) > 1000:
        raise NotAFamilyProblem("there are more than 1,000 families")
    earlier: dict[int, set[int]] = defaultdict(set)
    for first, then in shop.after.tolist():
        if shop.job_family_names[first] != shop.job_family_names[then]:
            raise NotAFamilyProblem(f"job {shop.job_names[then]} comes after a job of another family")
        earlier[then].add(first)
    for name, jobs in members.items():
        if any(earlier[job] for job in jobs):
            jobs[:] = TopologicalSorter({job: earlier[job] for job in jobs}).static_order()
            if not all(first in earlier[then] for first, then in pairwise(jobs)):
                raise NotAFamilyProblem(f"`after` orders only some of the jobs of family {name}")
        else:
            jobs.sort(
                key=lambda job: (shop.job_tardiness_rate[job] == 0, shop.job_due[job], -shop.job_tardiness_rate[job])
            )
            if not all(_may_go_first(shop, first, then) for first, then in pairwise(jobs)):
                raise NotAFamilyProblem(
                    f"the jobs of family {name} have no fixed order: chain them with `after`, or give them equal "
                    "durations and weights that do not rise with the due date"
                )
    return dict(members)


def _may_go_first(shop: ShopInstance, first: int, then: int) -> bool:
    """If `then` ran first, the two could swap their places and durations.

    That changes only their tardiness, and does not raise it if `first` is due no later and weighs no less.
    """
    alike = all(x[first] == x[then] for x in (shop.option_duration, shop.option_min_duration, shop.option_speedup_rate))
    return alike and bool(shop.job_tardiness_rate[first] >= shop.job_tardiness_rate[then])
