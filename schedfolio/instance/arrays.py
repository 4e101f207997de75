"""The compiled forms of both kinds of problem, and of their schedules."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from schedfolio.instance.features import Feature
from schedfolio_core.shop import Shop as ShopKernel

Ints = NDArray[np.int64]
NONE = -1


def ints(values: Any) -> Ints:
    return np.asarray(values, dtype=np.int64)


class ShopSchedule(NamedTuple):
    """For each operation: its option, as an index into the `option_` arrays, and its times in ticks."""

    option: Ints
    start: Ints
    end: Ints
    leave: Ints


class PlanSchedule(NamedTuple):
    """For each job: its period and its machine, both from 0."""

    period: Ints
    machine: Ints


@dataclass(frozen=True, eq=False)
class ShopInstance:
    """Times are ticks: time × `ticks_per_unit`. Costs and rates are objective units, already weighted.

    Operations are numbered job by job, and options operation by operation. An array named `x_first_y` has one entry
    more than there are x, and x's y run from its entry up to the next. `NONE` (-1) marks an absent limit.
    """

    features: Feature
    ticks_per_unit: int
    objective_step: tuple[int, int]  # one objective unit is worth this fraction
    horizon: int  # if there is any schedule, an optimal one completes by then

    machine_names: tuple[str, ...]
    machine_units: Ints
    machine_fixed_cost: Ints
    machine_position: Ints  # in ticks of empty hoist travel from the input, which is at 0
    machine_first_break: Ints
    machine_table: Ints  # the machine's index into the changeover tables, or NONE
    break_begin: Ints  # downtime and time off shift: in order, and never touching
    break_end: Ints
    changeover_time: Ints  # by table, from family, to family
    changeover_cost: Ints
    forbidden_paths: Ints  # rows of (from machine, to machine)
    crew_size: Ints
    hoist_start: int

    job_names: tuple[str, ...]
    job_first_op: Ints
    job_product: Ints
    job_family: Ints  # its index into the changeover tables
    job_family_names: tuple[str, ...]
    job_release: Ints
    job_due: Ints  # 0, with all rates 0, where there is none
    job_deadline: Ints
    job_tardiness_rate: Ints
    job_earliness_rate: Ints
    job_late_cost: Ints
    job_flow_rate: Ints
    after: Ints  # rows of (earlier job, later job)
    makespan_rate: int

    op_first_option: Ints
    op_first_use: Ints
    op_blocking: Ints
    op_pausable: Ints
    op_lifted: Ints  # 1 where the hoist lifts the job out, so that the unit stays held for at least a tick more
    op_max_wait: Ints
    op_transfer: Ints
    op_max_transfer: Ints
    op_not_before: Ints  # the setup begins no earlier
    op_pinned_start: Ints
    op_pinned_end: Ints
    op_pinned_leave: Ints

    option_machine: Ints
    option_duration: Ints
    option_min_duration: Ints
    option_speedup_rate: Ints
    option_cost: Ints
    option_units: Ints
    option_setup: Ints
    option_cleanup: Ints

    use_crew: Ints
    use_amount: Ints
    use_offset: Ints
    use_length: Ints  # NONE: until the operation's end

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def job_count(self) -> int:
        return len(self.job_names)

    @property
    def machine_count(self) -> int:
        return len(self.machine_names)

    @property
    def op_count(self) -> int:
        return len(self.op_transfer)

    @property
    def has_hoist(self) -> bool:
        return Feature.HOIST in self.features

    @cached_property
    def op_job(self) -> Ints:
        return np.repeat(np.arange(self.job_count), np.diff(self.job_first_op))

    @cached_property
    def option_op(self) -> Ints:
        return np.repeat(np.arange(self.op_count), np.diff(self.op_first_option))

    @cached_property
    def job_last_op(self) -> Ints:
        return self.job_first_op[1:] - 1

    @cached_property
    def option_hold_after(self) -> Ints:
        """How long after the job leaves the units are free again."""
        return np.maximum(self.option_cleanup, self.op_lifted[self.option_op])

    @cached_property
    def kernel(self) -> ShopKernel:
        """This instance as the kernels of `schedfolio_core` take it."""
        return ShopKernel(self)

    def ops(self, job: int) -> range:
        return range(self.job_first_op[job], self.job_first_op[job + 1])

    def options(self, op: int) -> range:
        return range(self.op_first_option[op], self.op_first_option[op + 1])

    def uses(self, op: int) -> range:
        return range(self.op_first_use[op], self.op_first_use[op + 1])

    def breaks(self, machine: int) -> list[tuple[int, int]]:
        span = slice(self.machine_first_break[machine], self.machine_first_break[machine + 1])
        return list(zip(self.break_begin[span].tolist(), self.break_end[span].tolist()))

    def objective(self, schedule: "Schedule") -> int:
        """The objective of a valid schedule, in objective units."""
        return self.kernel.objective(*schedule)


@dataclass(frozen=True, eq=False)
class PlanInstance:
    """Periods and machines count from 0. Durations are ticks, and rates are objective units for each period."""

    features: Feature
    ticks_per_unit: int
    objective_step: tuple[int, int]
    machine_count: int
    period_count: int
    period_length: int
    job_names: tuple[str, ...]
    job_durations: Ints  # by job and machine
    job_release: Ints
    job_due: Ints
    job_earliness_rate: Ints
    job_lateness_rate: Ints
    after: Ints  # rows of (earlier job, later job)

    @property
    def job_count(self) -> int:
        return len(self.job_names)

    @cached_property
    def job_duration(self) -> Ints:
        """Each job's shortest duration, which is its only one without `Feature.MACHINE_DURATIONS`."""
        return self.job_durations.min(axis=1)

    def cost(self, job: Any, period: Any) -> Ints:
        """The cost of jobs in periods; the arguments broadcast."""
        late = period - self.job_due[job]
        return np.maximum(late * self.job_lateness_rate[job], -late * self.job_earliness_rate[job])

    def objective(self, schedule: "Schedule") -> int:
        return int(self.cost(np.arange(self.job_count), schedule[0]).sum())


Instance = ShopInstance | PlanInstance
Schedule = ShopSchedule | PlanSchedule
