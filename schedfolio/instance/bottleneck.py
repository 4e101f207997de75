"""The bottleneck path of any schedule."""

import numpy as np

from schedfolio.instance.arrays import NONE, ShopInstance, ShopSchedule


def bottleneck_path(shop: ShopInstance, schedule: ShopSchedule, op: int) -> list[int]:
    """The chain of operations, first to last, that ends with `op`.

    Each is preceded by what it waited for last: its job's previous step, a job that it comes after, or the previous
    occupation of its machine. The chain begins where the job's release came later than those.
    """
    option = np.where(schedule.option == NONE, shop.op_first_option[:-1], schedule.option)
    machine = shop.option_machine[option]
    begin = schedule.start - shop.option_setup[option]
    freed = schedule.leave + shop.option_hold_after[option]
    by_machine = np.lexsort((freed, machine))
    by_machine = by_machine[((freed > begin) & (schedule.option != NONE))[by_machine]]
    edges = np.searchsorted(machine[by_machine], np.arange(shop.machine_count + 1))
    freed_in_order, path = freed[by_machine], {op: None}
    while True:
        job, transfer = shop.op_job[op], shop.op_transfer[op]
        earlier = shop.link_earlier[shop.links(op)].tolist()
        if not earlier:
            earlier = [completing(shop, schedule, other) for other in shop.after[shop.after[:, 1] == job, 0]]
        waits = [(min(schedule.end[other] + transfer, schedule.start[op]), other) for other in earlier]
        waits.append((shop.job_release[job] + transfer, -1))
        low, high = edges[machine[op]], edges[machine[op] + 1]
        if place := np.searchsorted(freed_in_order[low:high], begin[op], "right"):
            other = by_machine[low + place - 1]
            ready = freed[other] + schedule.start[op] - begin[op]
            if (table := shop.machine_table[machine[op]]) >= 0:
                ready += shop.changeover_time[table, shop.op_family[other], shop.op_family[op]]
            waits.append((ready, other))
        op = int(max(waits)[1])
        if op < 0 or op in path:
            return list(reversed(path))
        path[op] = None


def completing(shop: ShopInstance, schedule: ShopSchedule, job: int) -> int:
    """The operation with which a job completes."""
    return max(shop.ops(job), key=lambda op: (schedule.end[op], op))
