"""A shop with only some of its jobs, as a relaxation.

Leave the other jobs out of any schedule, and what remains is a schedule of the smaller shop that costs no more. So the
optima of disjoint subsets add up to a bound, if only one of them pays for what all jobs share.
"""

from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance, ShopSchedule

# A hoist may be quicker with a load than without, so leaving a job out could slow it down.
FEATURES = Feature.of(
    """shop routings alternatives releases deadlines after pools setups transfers blocking wait_limits speedup
    zero_durations changeovers downtime pausing crews forbidden_paths pins
    lots routing_graphs overlap modes duty tools step_families changeover_rules ovens materials optional_jobs
    cost fixed_costs makespan tardiness earliness late_jobs flow_time max_tardiness changeover_time
    ranks move_costs"""
)
# What each kind of record holds, owners first.
_PARTS = ("job lot", "job op", "op option", "op link", "link batch", "op use", "option use", "option flow")


def objection(shop: ShopInstance) -> str | None:
    if Feature.OVENS in shop.features and shop.features & Feature.of("wait_limits earliness pins"):
        return "a load with fewer jobs may end sooner, which wait limits, pins or earliness can make worse"
    return None


class Subset(NamedTuple):
    """`ops` and `options` are those of the whole shop that it keeps."""

    shop: ShopInstance
    ops: Ints
    options: Ints

    def part_of(self, schedule: ShopSchedule) -> ShopSchedule:
        option, *times = (column[self.ops] for column in schedule)
        return ShopSchedule(np.where(option == NONE, NONE, np.searchsorted(self.options, option)), *times)

    def within(self, whole: ShopInstance, schedule: ShopSchedule) -> ShopSchedule:
        """A schedule of the subset as one of the `whole` shop, in which the other jobs are left out."""
        columns = np.full((len(schedule), whole.op_count), NONE)
        columns[:, self.ops] = np.where(schedule.option == NONE, NONE, self.options[schedule.option]), *schedule[1:]
        return ShopSchedule(*columns)


def loosened(shop: ShopInstance) -> ShopInstance:
    """Without the rules by which one job can help another: as a bridge between two families, or by making material."""
    time, cost = shop.changeover_time.copy(), shop.changeover_cost.copy()
    for machine in np.flatnonzero(shop.machine_table != NONE):
        for family in np.unique(shop.op_family[shop.option_op[shop.option_machine == machine]]):
            for table in (time[shop.machine_table[machine]], cost[shop.machine_table[machine]]):
                np.minimum(table, table[:, family, None] + table[family], out=table)
    return replace(
        shop,
        changeover_time=time,
        changeover_cost=cost,
        changeover_worked=np.zeros_like(shop.changeover_worked),
        changeover_forbidden=np.zeros_like(shop.changeover_forbidden),
        changeover_crew=np.full_like(shop.changeover_crew, NONE),
        flow_amount=shop.flow_amount * ~np.isin(shop.flow_material, shop.flow_material[shop.flow_amount > 0]),
    )


def without_shared_costs(shop: ShopInstance) -> ShopInstance:
    shared = ("changeover_cost", "machine_fixed_cost", "job_max_tardiness_rate", "makespan_rate")
    return replace(shop, **{name: 0 * getattr(shop, name) for name in shared})


def subset(shop: ShopInstance, jobs: Ints) -> Subset:
    """A relaxation if the shop has been `loosened`. The arrays' names say which records they have an entry for."""
    kept, changed = {"job": np.sort(jobs)}, dict[str, Any]()
    for owner, part in map(str.split, _PARTS):
        offsets, before = getattr(shop, f"{owner}_first_{part}"), kept.get(part, np.zeros(0, np.int64))
        counts = np.diff(offsets)[kept[owner]]
        changed[f"{owner}_first_{part}"] = own = np.append(0, np.cumsum(counts)) + len(before)
        kept[part] = np.append(before, np.repeat(offsets[kept[owner]] - own[:-1], counts) + np.arange(own[0], own[-1]))
    changed["lot_first_op"] = np.append(0, np.cumsum(np.diff(shop.lot_first_op)[kept["lot"]]))
    kept |= {"planned": kept["op"]} if len(shop.planned_cost) else {}
    for name in (field.name for field in fields(shop) if field.name not in changed):
        if (rows := kept.get(name.partition("_")[0])) is not None:
            values = getattr(shop, name)
            changed[name] = tuple(values[row] for row in rows) if isinstance(values, tuple) else values[rows]
    after = np.searchsorted(kept["job"], shop.after[np.isin(shop.after, jobs).all(axis=1)])
    return Subset(replace(shop, after=after, recorded={}, **changed), kept["op"], kept["option"])
