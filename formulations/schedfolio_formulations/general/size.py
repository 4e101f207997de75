"""How large a CP-SAT model would be, without importing the solver."""

import numpy as np

from schedfolio.plugin import NONE, Instance, PlanInstance


def constraint_count(instance: Instance) -> float:
    if isinstance(instance, PlanInstance):
        return float(instance.job_count) * instance.period_count * instance.machine_count
    per_machine = np.bincount(instance.option_machine, minlength=instance.machine_count).astype(float)
    breaks = np.diff(instance.machine_first_break)[instance.option_machine]
    stretching = (instance.op_pausable | instance.op_blocking)[instance.option_op]
    return float(
        4 * len(instance.option_machine)
        + (per_machine[instance.machine_table != NONE] ** 2).sum()
        + (breaks * (0.05 + 2 * stretching)).sum()
        + instance.has_hoist * float(instance.op_count) ** 2
    )


def memory(instance: Instance) -> float:
    return 2e8 + 3000 * constraint_count(instance)
