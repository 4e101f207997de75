"""What the CP-SAT model of a shop takes, and how large it would be, without importing the solver."""

import numpy as np

from schedfolio.plugin import NONE, Feature, Instance, PlanInstance

FEATURES = Feature.of(
    """shop routings alternatives releases deadlines after pools setups transfers blocking wait_limits speedup
    zero_durations changeovers downtime pausing crews forbidden_paths hoist pins
    lots routing_graphs overlap modes duty tools step_families changeover_rules ovens materials optional_jobs
    cost fixed_costs makespan tardiness earliness late_jobs flow_time max_tardiness changeover_time
    ranks move_costs ceilings"""
)


def constraint_count(instance: Instance) -> float:
    if isinstance(instance, PlanInstance):
        return float(instance.job_count) * instance.period_count * instance.machine_count
    per_machine = np.bincount(instance.option_machine, minlength=instance.machine_count).astype(float)
    breaks = np.diff(instance.calendar_first_break)[instance.option_calendar]
    stretching = (instance.op_pausable | instance.op_blocking)[instance.option_op]
    return float(
        4 * len(instance.option_machine)
        + (per_machine[instance.machine_table != NONE] ** 2).sum()
        + 2 * (per_machine[instance.machine_max_load != NONE] ** 2).sum()
        + (breaks * (0.05 + 2 * stretching)).sum()
        + instance.has_hoist * float(instance.op_count) ** 2
    )


def memory(instance: Instance) -> float:
    return 2e8 + 3000 * constraint_count(instance)
