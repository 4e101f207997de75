"""The compiled forms of both kinds of problem, and of their schedules."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from schedfolio.instance.features import Feature
from schedfolio_core.shop import Shop as ShopKernel

Ints = NDArray[np.int64]
Times = Annotated[Ints, "time"]  # these three are scaled from decimals, each to a grid of its own
Loads = Annotated[Ints, "load"]
Stocks = Annotated[Ints, "stock"]
_Array = TypeVar("_Array", bound=NDArray[Any])
NONE = -1
FOREVER = 2**53  # later than every time of a schedule


def ints(values: Any) -> Ints:
    return np.asarray(values, dtype=np.int64)


class ShopSchedule(NamedTuple):
    """For each operation: its option, as an index into the `option_` arrays, and its times in ticks.

    The operations of a job that is left out have the option `NONE`.
    """

    option: Ints
    start: Ints
    end: Ints
    leave: Ints


class PlanSchedule(NamedTuple):
    """For each job: its period and its machine, both from 0."""

    period: Ints
    machine: Ints


class Rank(NamedTuple):
    """One of the objectives that are folded into one number: each `step` of its value counts as so many `units`."""

    step: tuple[int, int]
    units: int


class Ceiling(NamedTuple):
    """A settled rank: with `prices` in place of the instance's own, the objective is at most `limit`."""

    prices: dict[str, Any]
    limit: int


class _ReadOnly:
    """Methods and their kernels share an instance, so none may write to its arrays."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


def _derived(compute: Callable[[Any], _Array]) -> "cached_property[_Array]":
    """An array that is computed on first use."""

    @wraps(compute)
    def read_only(instance: Any) -> _Array:
        (array := compute(instance)).flags.writeable = False
        return array

    return cached_property(read_only)


@dataclass(frozen=True, eq=False)
class ShopInstance(_ReadOnly):
    """A shop in indices from 0 and whole numbers.

    Times are ticks: time × `ticks_per_unit`. Costs and rates are objective units, already weighted. Quantities and the
    resolution are already worked into them.

    An array's name begins with what it has an entry for. Operations are numbered job by job, lot by lot and step by
    step, and options operation by operation. An array named `x_first_y` has one entry more than there are x, and x's y
    run from its entry up to the next. `NONE` (-1) marks what is absent.

    An option here settles every choice: each pick of crews, and each unit of an oven, makes an option of its own.
    """

    features: Feature
    """The rules and terms that it uses."""
    ticks_per_unit: int
    """Ticks in one of the problem's time units."""
    objective_step: tuple[int, int]
    """One objective unit is worth this fraction. With `Feature.RANKS` it is the first rank's step."""
    ranks: tuple[Rank, ...]
    """The ranks that the objective holds. One unit of each outweighs all those after it."""
    ceilings: tuple[Ceiling, ...]
    """With `Feature.CEILINGS`, the earlier ranks that must not get worse."""
    horizon: int
    """If there is any schedule, an optimal one completes by then."""
    span: int
    """The horizon if there were no deadlines. The objective cannot overflow up to twice this time."""

    recorded: dict[int, dict[str, Any]]
    """What the rows of recorded operations must show. The instance holds them as ordinary pinned ones."""
    planned_start: Times
    """With `Feature.MOVE_COSTS`, for each operation: where an earlier schedule has it, or `NONE`. Else empty."""
    planned_machine: Ints
    """Likewise."""
    planned_cost: Ints
    """Paid if the operation runs, and not then and there."""

    machine_names: tuple[str, ...]
    """As in the problem."""
    machine_units: Ints
    """Identical units."""
    machine_fixed_cost: Ints
    """Paid once if any operation uses it."""
    machine_position: Times
    """In ticks of empty hoist travel from the input, which is at 0."""
    machine_first_break: Ints
    """Offsets into the `break_` arrays."""
    machine_table: Ints
    """Its index into the changeover tables, or `NONE`."""
    machine_max_load: Loads
    """What a unit of an oven holds, or `NONE`."""
    machine_initial_family: Ints
    """The family that it is set up for at time 0, or `NONE`."""

    calendar_first_break: Ints
    """Offsets into the `break_` arrays. The machines' calendars come first, then the crews', then joint ones."""
    break_begin: Times
    """Downtime and time off shift: in order, and never touching."""
    break_end: Times
    """`FOREVER` for a break that never ends."""

    changeover_time: Times
    """By table, from family and to family."""
    changeover_cost: Ints
    """Likewise. It includes the term `changeover_time`."""
    changeover_worked: Ints
    """Likewise, 1 where it needs open time. Like the next two, it has no tables without `Feature.CHANGEOVER_RULES`."""
    changeover_crew: Ints
    """The crew of which it takes one person, or `NONE`."""
    changeover_forbidden: Ints
    """1 where the two families are never consecutive."""
    forbidden_paths: Ints
    """Rows of (from machine, to machine)."""
    hoist_start: int
    """Where the hoist is at time 0, measured as `machine_position` is."""

    crew_names: tuple[str, ...]
    """As in the problem."""
    crew_size: Ints
    """The most people that are ever on duty."""
    crew_first_level: Ints
    """Offsets into the `level_` arrays. A crew without levels has its size at all times."""
    level_begin: Times
    """From when the level holds. A crew's first is at 0."""
    level_size: Ints
    """The people on duty."""

    material_stock: Stocks
    """At time 0."""
    material_first_delivery: Ints
    """Offsets into the `delivery_` arrays."""
    delivery_time: Times
    """In order."""
    delivery_amount: Stocks
    """What arrives."""

    job_names: tuple[str, ...]
    """As in the problem."""
    job_first_op: Ints
    """Offsets into the `op_` arrays."""
    job_first_lot: Ints
    """Offsets into `lot_first_op`."""
    job_product: Ints
    """Equal for jobs with the same routing, quantity and lot size."""
    job_family: Ints
    """Its index into the changeover tables. With `Feature.STEP_FAMILIES`, see `op_family`."""
    job_family_names: tuple[str, ...]
    """The name of each job's family."""
    job_release: Times
    """No first move begins earlier."""
    job_due: Times
    """0, with all its rates 0, where there is none."""
    job_deadline: Times
    """The earlier of its deadline and the calendar's end, or `NONE`."""
    job_tardiness_rate: Ints
    """For each tick that it completes after it is due."""
    job_earliness_rate: Ints
    """For each tick that it completes before it is due."""
    job_late_cost: Ints
    """Paid once if it is late."""
    job_flow_rate: Ints
    """For each tick from its release to its completion."""
    job_max_tardiness_rate: Ints
    """For each tick that it is late. Only the largest such product counts."""
    job_reject_cost: Ints
    """Paid if it is left out; `NONE` if it must run."""
    after: Ints
    """Rows of (earlier job, later job)."""
    makespan_rate: int
    """For each tick up to the latest completion."""

    lot_first_op: Ints
    """Offsets into the `op_` arrays."""

    op_first_option: Ints
    """Offsets into the `option_` arrays."""
    op_first_use: Ints
    """Offsets into the `use_` arrays, for an operation whose options all take the same people."""
    op_first_link: Ints
    """Offsets into the `link_` arrays: one for each operation that it directly follows."""
    op_blocking: Ints
    """1 where the job stays in the machine until it moves on."""
    op_pausable: Ints
    """1 where work may span a break."""
    op_lifted: Ints
    """1 where the hoist lifts the job out, so that the unit's next occupation begins at least a tick later."""
    op_max_wait: Times
    """The longest wait after it, or `NONE`."""
    op_transfer: Times
    """The time of the move into it."""
    op_max_transfer: Times
    """The longest that move may take after a blocking step."""
    op_not_before: Ints
    """Its setup, and a worked changeover before it, begin no earlier."""
    op_pinned_start: Times
    """Or `NONE`."""
    op_pinned_end: Times
    """Or `NONE`."""
    op_pinned_leave: Times
    """Or `NONE`."""
    op_family: Ints
    """Its index into the changeover tables."""
    op_load_family: Ints
    """Equal for operations that may share an oven's load."""

    link_back: Ints
    """How many operations back the earlier one lies."""
    link_first_batch: Ints
    """Offsets into `batch_work`. A link with overlap has an entry for each option of the later operation."""
    batch_work: Times
    """The later operation's work on the last batch, or `NONE` if that option cannot overlap."""

    option_machine: Ints
    """Where it runs."""
    option_number: Ints
    """Which of its step's options it is, from 1; `NONE` where the machine tells."""
    option_duration: Times
    """The work at normal speed."""
    option_min_duration: Times
    """The least work."""
    option_speedup_rate: Ints
    """For each tick of work saved."""
    option_cost: Ints
    """Paid if it is chosen."""
    option_units: Ints
    """Units held at once."""
    option_setup: Times
    """Before the start."""
    option_cleanup: Times
    """After the job leaves."""
    option_calendar: Ints
    """The calendar in whose breaks its work pauses: its machine's, or a joint one with the crews that attend."""
    option_unit: Ints
    """The unit of an oven, from 0, or `NONE`."""
    option_load: Loads
    """What the lot takes of an oven."""
    option_rest: Times
    """The work left once the first batch is done, or `NONE` if it sends no batch ahead."""
    option_picks_crews: Ints
    """1 where its crews were a choice."""
    option_first_use: Ints
    """Offsets into the `use_` arrays, for an operation whose options take different people."""
    option_first_flow: Ints
    """Offsets into the `flow_` arrays."""

    use_crew: Ints
    """Who is taken."""
    use_amount: Ints
    """How many."""
    use_offset: Times
    """From the beginning of the setup."""
    use_length: Times
    """`NONE`: until the operation's end, or as `use_through` says."""
    use_through: Ints
    """For a tool, how many operations ahead lies the one whose leaving frees it; else `NONE`."""

    flow_material: Ints
    """What is used or made."""
    flow_amount: Stocks
    """Negative: taken at the start. Positive: given at the end."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def job_count(self) -> int:
        """How many jobs there are."""
        return len(self.job_names)

    @property
    def machine_count(self) -> int:
        """How many machines there are."""
        return len(self.machine_names)

    @property
    def op_count(self) -> int:
        """How many operations there are."""
        return len(self.op_transfer)

    @property
    def has_hoist(self) -> bool:
        """Whether one hoist makes every move."""
        return Feature.HOIST in self.features

    @_derived
    def op_job(self) -> Ints:
        """Each operation's job."""
        return np.repeat(np.arange(self.job_count), np.diff(self.job_first_op))

    @_derived
    def option_op(self) -> Ints:
        """Each option's operation."""
        return np.repeat(np.arange(self.op_count), np.diff(self.op_first_option))

    @_derived
    def op_lot(self) -> Ints:
        """Each operation's lot."""
        return np.repeat(np.arange(len(self.lot_first_op) - 1), np.diff(self.lot_first_op))

    @_derived
    def link_later(self) -> Ints:
        """The operation that follows."""
        return np.repeat(np.arange(self.op_count), np.diff(self.op_first_link))

    @_derived
    def link_earlier(self) -> Ints:
        """The operation that it follows."""
        return self.link_later - self.link_back

    @_derived
    def op_is_first(self) -> NDArray[np.bool_]:
        """Whether it follows no step, and so makes a first move."""
        return np.diff(self.op_first_link) == 0

    @_derived
    def op_is_last(self) -> NDArray[np.bool_]:
        """Whether no step follows it."""
        return np.bincount(self.link_earlier, minlength=self.op_count) == 0

    @_derived
    def job_last_op(self) -> Ints:
        """Without `Feature.LOTS` and `Feature.ROUTING_GRAPHS`, a job completes when this operation ends."""
        return self.job_first_op[1:] - 1

    @_derived
    def option_hold_after(self) -> Ints:
        """How long after the job leaves the units are free again."""
        return np.maximum(self.option_cleanup, self.op_lifted[self.option_op])

    @cached_property
    def kernel(self) -> ShopKernel:
        """This instance as the kernels of `schedfolio_core` take it."""
        return ShopKernel(self)

    def ops(self, job: int) -> range:
        """A job's operations."""
        return range(self.job_first_op[job], self.job_first_op[job + 1])

    def options(self, op: int) -> range:
        """An operation's options."""
        return range(self.op_first_option[op], self.op_first_option[op + 1])

    def uses(self, op: int) -> range:
        """An operation's entries in the `use_` arrays."""
        return range(self.op_first_use[op], self.op_first_use[op + 1])

    def uses_of(self, option: int) -> range:
        """All the people that an option takes, the step's entries first."""
        return range(self.option_first_use[option], self.option_first_use[option + 1]) or self.uses(
            self.option_op[option]
        )

    def links(self, op: int) -> range:
        """An operation's entries in the `link_` arrays."""
        return range(self.op_first_link[op], self.op_first_link[op + 1])

    def flows(self, option: int) -> range:
        """An option's entries in the `flow_` arrays."""
        return range(self.option_first_flow[option], self.option_first_flow[option + 1])

    def breaks(self, machine: int) -> list[tuple[int, int]]:
        """Of a machine, or of any other calendar. Crew c has calendar `machine_count + c`."""
        span = slice(self.calendar_first_break[machine], self.calendar_first_break[machine + 1])
        return list(zip(self.break_begin[span].tolist(), self.break_end[span].tolist()))

    def completions(self, schedule: ShopSchedule) -> Ints:
        """When each job completes. It means nothing for one that is left out."""
        return np.maximum.reduceat(schedule.end, self.job_first_op[:-1])

    def likeness(self, of: str) -> Ints:
        """For each "job", "lot" or "op", a number that two share exactly if nothing tells them or their parts apart."""
        traits = []
        for name in self.__dataclass_fields__:
            array = getattr(self, name)
            if name.startswith(f"{of}_first_"):
                parts, seen = self.likeness(name.removeprefix(f"{of}_first_")), dict[bytes, int]()
                traits.append(ints([seen.setdefault(parts[a:b].tobytes(), len(seen)) for a, b in pairwise(array)]))
            elif name.startswith(f"{of}_") and isinstance(array, np.ndarray):
                traits.append(array)
        return np.unique(np.column_stack(traits), axis=0, return_inverse=True)[1].ravel()

    def objective(self, schedule: "Schedule") -> int:
        """The objective of a valid schedule, in objective units."""
        return self.kernel.objective(*schedule)


@dataclass(frozen=True, eq=False)
class PlanInstance(_ReadOnly):
    """Periods and machines count from 0. Durations are ticks, and rates are objective units for each period."""

    features: Feature
    """The rules that it uses."""
    ticks_per_unit: int
    """Ticks in one of the problem's time units."""
    objective_step: tuple[int, int]
    """One objective unit is worth this fraction."""
    machine_count: int
    """Machines in each period."""
    period_count: int
    """How many periods there are."""
    period_length: int
    """The ticks that a machine has in a period."""
    job_names: tuple[str, ...]
    """As in the problem."""
    job_durations: Ints
    """By job and machine."""
    job_release: Ints
    """Its first possible period."""
    job_due: Ints
    """The period in which it costs nothing."""
    job_earliness_rate: Ints
    """For each period before it is due."""
    job_lateness_rate: Ints
    """For each period after it is due."""
    after: Ints
    """Rows of (earlier job, later job)."""

    @property
    def job_count(self) -> int:
        """How many jobs there are."""
        return len(self.job_names)

    @_derived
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
