"""The bottleneck path of any schedule."""

import numpy as np

from schedfolio.instance.arrays import ShopInstance, ShopSchedule


def bottleneck_path(shop: ShopInstance, schedule: ShopSchedule, op: int) -> list[int]:
    """The chain of operations, first to last, that ends with `op`.

    Each is preceded by what it waited for last: its job's previous step, a job that it comes after, or the previous
    occupation of its machine. The chain begins where the job's release came later than those.
    """
    machine = shop.option_machine[schedule.option]
    begin = schedule.start - shop.option_setup[schedule.option]
    freed = schedule.leave + shop.option_hold_after[schedule.option]
    by_machine = np.lexsort((freed, machine))
    by_machine = by_machine[(freed > begin)[by_machine]]
    edges = np.searchsorted(machine[by_machine], np.arange(shop.machine_count + 1))
    freed_in_order, path = freed[by_machine], {op: None}
    while True:
        job, transfer = shop.op_job[op], shop.op_transfer[op]
        waits = [(schedule.end[op - 1] + transfer, op - 1)]
        if op == shop.job_first_op[job]:
            earlier = shop.job_last_op[shop.after[shop.after[:, 1] == job, 0]]
            waits = [(shop.job_release[job] + transfer, -1), *zip(schedule.end[earlier] + transfer, earlier)]
        low, high = edges[machine[op]], edges[machine[op] + 1]
        if place := np.searchsorted(freed_in_order[low:high], begin[op], "right"):
            other = by_machine[low + place - 1]
            ready = freed[other] + schedule.start[op] - begin[op]
            if (table := shop.machine_table[machine[op]]) >= 0:
                ready += shop.changeover_time[table, shop.job_family[shop.op_job[other]], shop.job_family[job]]
            waits.append((ready, other))
        op = int(max(waits)[1])
        if op < 0 or op in path:
            return list(reversed(path))
        path[op] = None
