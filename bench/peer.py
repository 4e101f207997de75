"""Runs a peer on one file and prints a result. usage: python -m bench.peer plain|pyjobshop FILE SECONDS CORES"""

import json
import math
import sys
from itertools import permutations

import numpy as np

import schedfolio
from bench import plain_cpsat
from schedfolio.instance.naming import objective_value, to_rows
from schedfolio.plugin import Feature, Instance, Schedule, ShopInstance, ShopSchedule

_PYJOBSHOP_FEATURES = Feature.of("shop routings alternatives releases zero_durations changeovers makespan tardiness")


def applies(peer: str, instance: Instance) -> bool:
    return (
        instance.features in _PYJOBSHOP_FEATURES
        if peer == "pyjobshop"
        else not instance.features & plain_cpsat.UNSUPPORTED
    )


def _pyjobshop(
    shop: ShopInstance, seconds: float, cores: int
) -> tuple[Schedule | None, float, list[tuple[float, int]]]:
    import pyjobshop

    model, tardy = pyjobshop.Model(), Feature.TARDINESS in shop.features
    machines, tasks = [model.add_machine() for _ in shop.machine_names], []
    for index in range(shop.job_count):
        dates = {"weight": int(shop.job_tardiness_rate[index]), "due_date": int(shop.job_due[index])} if tardy else {}
        job = model.add_job(release_date=int(shop.job_release[index]), **dates)
        for op in shop.ops(index):
            tasks.append(model.add_task(job))
            for option in shop.options(op):
                model.add_mode(tasks[op], machines[shop.option_machine[option]], int(shop.option_duration[option]))
            if op > shop.job_first_op[index]:
                model.add_end_before_start(tasks[op - 1], tasks[op])
    for machine in np.flatnonzero(shop.machine_table >= 0):
        for a, b in permutations(shop.option_op[shop.option_machine == machine], 2):
            if time := shop.changeover_time[(shop.machine_table[machine], *shop.job_family[shop.op_job[[a, b]]])]:
                model.add_setup_time(machines[machine], tasks[a], tasks[b], int(time))
    model.set_objective(weight_makespan=shop.makespan_rate, weight_total_tardiness=int(tardy))
    result = model.solve(time_limit=seconds, display=False, num_workers=cores)
    if not math.isfinite(result.objective):
        return None, result.lower_bound, []
    return (
        ShopSchedule(*np.array([(task.mode, task.start, task.end, task.end) for task in result.best.tasks]).T),
        result.lower_bound,
        [],
    )


def main(peer: str, path: str, seconds: str, cores: str) -> None:
    instance = schedfolio.compile_problem(schedfolio.read(path))
    schedule, bound, history = (_pyjobshop if peer == "pyjobshop" else plain_cpsat.solve)(
        instance, float(seconds), int(cores)
    )
    found = math.inf if schedule is None else instance.objective(schedule)
    proved = bound + 1e-6 >= found
    result = {
        "status": ("infeasible" if proved else "unknown") if schedule is None else "optimal" if proved else "feasible",
        "bound": objective_value(instance, math.ceil(bound - 1e-6)) if math.isfinite(bound) else None,
        "operations" if isinstance(instance, ShopInstance) else "assignments": [
            row._asdict() for row in to_rows(instance, schedule)
        ]
        if schedule
        else [],
        "history": [{"seconds": at, "objective": objective_value(instance, units)} for at, units in history],
    }
    print(json.dumps(result, default=float))


if __name__ == "__main__":
    main(*sys.argv[1:])
