"""Runs a peer on one file and prints a result. usage: python -m bench.peer plain|pyjobshop FILE SECONDS CORES"""

import json
import math
import sys
from itertools import permutations

import numpy as np

import schedfolio
from bench import plain_cpsat
from schedfolio.instance.naming import objective_value, to_rows
from schedfolio.plugin import NONE, Feature, Instance, Schedule, ShopInstance, ShopSchedule

_PYJOBSHOP_FEATURES = Feature.of(
    """shop routings alternatives releases deadlines after zero_durations changeovers pools crews blocking wait_limits
    makespan tardiness flow_time"""
)


def applies(peer: str, instance: Instance) -> bool:
    if peer != "pyjobshop":
        return not instance.features & plain_cpsat.UNSUPPORTED
    if not isinstance(instance, ShopInstance) or instance.features not in _PYJOBSHOP_FEATURES:
        return False
    whole_steps = (instance.use_length == NONE).all() and not instance.use_offset.any()
    both_sums = Feature.TARDINESS | Feature.FLOW_TIME in instance.features
    return bool(whole_steps) and not both_sums and Feature.BLOCKING | Feature.WAIT_LIMITS not in instance.features


def _pyjobshop(
    shop: ShopInstance, seconds: float, cores: int
) -> tuple[Schedule | None, float, list[tuple[float, int]]]:
    import pyjobshop

    model, tasks = pyjobshop.Model(), []
    machines = [
        model.add_machine() if units == 1 else model.add_renewable(units) for units in shop.machine_units.tolist()
    ]
    crews, rates = list(map(model.add_renewable, shop.crew_size.tolist())), shop.job_tardiness_rate + shop.job_flow_rate
    for index in range(shop.job_count):
        dates = {"due_date": int(shop.job_due[index]), "release_date": int(shop.job_release[index])}
        dates |= {} if shop.job_deadline[index] == NONE else {"deadline": int(shop.job_deadline[index])}
        job = model.add_job(weight=int(rates[index]), **dates)
        for op in shop.ops(index):
            tasks.append(model.add_task(job, allow_idle=bool(shop.op_blocking[op])))
            for option in shop.options(op):
                machine = shop.option_machine[option]
                resources = [machines[machine], *(crews[shop.use_crew[use]] for use in shop.uses(op))]
                demands = [
                    shop.option_units[option] * (shop.machine_units[machine] > 1),
                    *shop.use_amount[shop.uses(op)],
                ]
                model.add_mode(tasks[op], resources, int(shop.option_duration[option]), list(map(int, demands)))
            if op > shop.job_first_op[index]:
                model.add_end_before_start(tasks[op - 1], tasks[op])
                if (wait := 0 if shop.op_blocking[op - 1] else int(shop.op_max_wait[op - 1])) != NONE:
                    model.add_start_before_end(tasks[op], tasks[op - 1], -wait)
    for earlier, later in shop.after:
        model.add_end_before_start(tasks[shop.job_last_op[earlier]], tasks[shop.job_first_op[later]])
    for machine in np.flatnonzero(shop.machine_table >= 0):
        for a, b in permutations(shop.option_op[shop.option_machine == machine], 2):
            if time := shop.changeover_time[(shop.machine_table[machine], *shop.job_family[shop.op_job[[a, b]]])]:
                model.add_setup_time(machines[machine], tasks[a], tasks[b], int(time))
    sums = {"weight_total_tardiness": shop.job_tardiness_rate, "weight_total_flow_time": shop.job_flow_rate}
    model.set_objective(weight_makespan=shop.makespan_rate, **{name: int(rate.any()) for name, rate in sums.items()})
    result = model.solve(time_limit=seconds, display=False, num_workers=cores)
    if not math.isfinite(result.objective):
        return None, result.lower_bound, []
    option, start, leave = np.array([(task.mode, task.start, task.end) for task in result.best.tasks]).T
    return ShopSchedule(option, start, start + shop.option_duration[option], leave), result.lower_bound, []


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
