"""The variables of the CP-SAT shop model, and the constraints that define them."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from schedfolio.plugin import NONE, ShopInstance
from schedfolio_formulations.general.scope import Scope


@dataclass
class Choice:
    """One option of one operation. `chosen` is a literal, or True if there is no other option."""

    op: int
    option: int
    chosen: Any
    work: Any
    begin: Any  # of the occupation
    end: Any
    holds: Any = False  # chosen, and with an occupation that is not empty
    interval: Any = None
    closed_by_end: Any = 0  # where it pauses, the closed time up to its end
    is_pinned: Any = False  # a literal for a load: whether it holds an operation with a pinned start


class Reach(NamedTuple):
    """The bounds of an occupation."""

    earliest_begin: int
    latest_begin: int
    earliest_end: int
    latest_end: int


@dataclass
class Times:
    start: Any
    end: Any
    leave: Any
    choices: list[Choice] = field(default_factory=list)


class Variables:
    def __init__(self, shop: ShopInstance, scope: Scope) -> None:
        self.shop, self.scope = shop, scope
        self.model = cp_model.CpModel()
        self.on_machine: list[list[Choice]] = [[] for _ in range(shop.machine_count)]
        self.changes: list[tuple[Any, tuple[int, int, int]]] = []  # each changeover's literal, and its cell
        self.taken: dict[int, list[tuple[Any, int]]] = defaultdict(list)  # by crew: intervals and amounts
        self.runs = [self._runs(job) for job in range(shop.job_count)]  # a literal, or True
        self.ops = [self._operation(op) for op in range(shop.op_count)]

    def integer(self, least: Any, most: Any) -> Any:
        return self.model.new_int_var(int(least), int(max(least, most)), "")

    def boolean(self) -> Any:
        return self.model.new_bool_var("")

    def require(self, constraint: Any, *conditions: Any) -> None:
        """Adds a linear constraint that holds where all the conditions do."""
        added = self.model.add(constraint)
        if literals := [condition for condition in conditions if condition is not True]:
            added.only_enforce_if(literals)

    def interval(self, begin: Any, size: Any, end: Any, present: Any) -> Any:
        if present is True:
            return self.model.new_interval_var(begin, size, end, "")
        return self.model.new_optional_interval_var(begin, size, end, present, "")

    def both(self, literal: Any, positive: Any) -> Any:
        """A literal that is true exactly where `literal` is and the expression `positive` is above 0."""
        both = self.boolean()
        self.require(positive >= 1, both)
        self.require(positive <= 0, ~both, literal)
        if literal is not True:
            self.model.add_implication(both, literal)
        return both

    def avoid(self, calendar: int, span: tuple[Any, Any], least: int, within: tuple[int, int], present: Any) -> None:
        """Keeps a span out of a calendar's breaks.

        It is `least` long or longer, and its end is None if it is no longer.

        A fixed length does so through its domain. Any other ends before each break or begins after it.
        """
        (begin, end), (earliest, latest) = span, within
        near = [(a, b) for a, b in self.shop.breaks(calendar) if b > earliest and a < latest + least]
        if least and near:
            barred = cp_model.Domain.from_intervals([[a - least + 1, b - 1] for a, b in near])
            allowed = barred.complement().intersection_with(cp_model.Domain(earliest, max(latest, earliest) + least))
            added = self.model.add_linear_expression_in_domain(begin, allowed)
            if present is not True:
                added.only_enforce_if(present)
        for closes, opens in near if end is not None else ():
            before = self.boolean()
            self.require(end <= closes, before, present)
            self.require(begin >= opens, ~before, present)

    def reach(self, choice: Choice) -> Reach:
        shop, window, op, option = self.shop, self.scope.windows, choice.op, choice.option
        setup, cleanup, work = (
            shop.option_setup[option],
            shop.option_hold_after[option],
            shop.option_min_duration[option],
        )
        earliest = window.earliest_start[op]
        latest_start, latest_leave = (
            max(window.latest_end[op] - work, earliest),
            max(self.scope.latest_leave[op], earliest + work),
        )
        return Reach(
            *map(int, (earliest - setup, latest_start - setup, earliest + work + cleanup, latest_leave + cleanup))
        )

    def closed_before(self, choice: Choice, time: Any, after_work: bool, active: Any) -> Any:
        """The closed time up to a moment of an operation, which lies in an open stretch: just after work, or before."""
        window, op = self.scope.windows, choice.op
        earliest, latest = int(window.earliest_start[op]), int(window.latest_end[op])
        stretches, opens, closed = [], 0, 0
        for begin, end in [*self.shop.breaks(self.shop.option_calendar[choice.option]), (2**60, 2**60)]:
            if opens < begin and begin >= earliest and opens <= latest:
                stretches.append(
                    (opens, min(begin, latest + 1 + int(self.shop.option_duration[choice.option])), closed)
                )
            opens, closed = end, closed + end - begin
        inside = [self.boolean() for _ in stretches]
        self.require(sum(inside) == active)
        for literal, (begin, end, _) in zip(inside, stretches):
            self.model.add_linear_constraint(time - int(after_work), begin, end - 1).only_enforce_if(literal)
        total = self.integer(0, stretches[-1][2] if stretches else 0)
        self.require(total == sum(literal * before for literal, (_, _, before) in zip(inside, stretches)))
        return total

    def _runs(self, job: int) -> Any:
        """Rule 22."""
        if self.shop.job_reject_cost[job] == NONE:
            return True
        runs, reference, ops = self.boolean(), self.scope.reference, self.shop.ops(job)
        if reference is not None and not self.scope.free[ops].all():
            if reference.option[ops[0]] != NONE:
                return True
            self.require(runs == 0)
        return runs

    def _operation(self, op: int) -> Times:
        """Rules 1 and 2: min_duration ≤ work ≤ duration, end = start + work + pauses, and leave ≥ end if it blocks."""
        shop, scope, window = self.shop, self.scope, self.scope.windows
        kept = NONE if scope.reference is None or scope.free[op] else int(scope.reference.option[op])
        options, runs = shop.options(op) if kept == NONE else [kept], self.runs[shop.op_job[op]]
        stretches = shop.op_pausable[op] or (shop.option_unit[options] != NONE).any()
        least, most = int(shop.option_min_duration[options].min()), int(shop.option_duration[options].max())
        earliest, latest = window.earliest_start[op], window.latest_end[op]
        start = self.integer(earliest, latest - least)
        end = start + least if least == most and not stretches else self.integer(earliest + least, latest)
        times = Times(start, end, end)
        if shop.op_blocking[op] and shop.op_max_wait[op] != 0:
            times.leave = self.integer(earliest + least, max(scope.latest_leave[op], earliest + most))
            self.require(times.leave >= end)
        for option in options:
            times.choices.append(self._choice(op, option, times, runs if len(options) == 1 else self.boolean()))
        if len(options) > 1:
            self.model.add_exactly_one([choice.chosen for choice in times.choices] + ([] if runs is True else [~runs]))
            if least < most and not stretches:
                self.model.add_linear_constraint(end - start, least, most)
        return times

    def _choice(self, op: int, option: int, times: Times, chosen: Any) -> Choice:
        """Rule 3: the occupation is [start − setup, leave + cleanup), from time 0 or `now` on."""
        shop = self.shop
        least, most = int(shop.option_min_duration[option]), int(shop.option_duration[option])
        setup, cleanup = int(shop.option_setup[option]), int(shop.option_hold_after[option])
        work = least if least == most else self.integer(least, most)
        choice = Choice(op, option, chosen, work, times.start - setup, times.leave + cleanup)
        in_oven = shop.option_unit[option] != NONE
        if shop.op_pausable[op]:
            self._pause(choice, times)
        elif in_oven:
            self.require(times.end >= times.start + work, chosen)
        else:
            self.require(times.end == times.start + work, chosen)
        if setup + shop.op_not_before[op] > self.scope.windows.earliest_start[op]:
            self.require(choice.begin >= int(shop.op_not_before[op]), chosen)
        size = setup + work + cleanup
        if times.leave is not times.end or shop.op_pausable[op]:
            longest = max(self.scope.latest_leave[op] - self.scope.windows.earliest_start[op], most)
            size = self.integer(setup + least + cleanup, setup + longest + cleanup)
        if not in_oven and (not isinstance(size, int) or size):
            # CP-SAT lets no interval lie inside another, even an empty one, so an empty one is made absent.
            choice.holds = chosen if setup + least + cleanup else self.both(chosen, choice.end - choice.begin)
            choice.interval = self.interval(choice.begin, size, choice.end, choice.holds)
        self.on_machine[shop.option_machine[option]].append(choice)
        return choice

    def _pause(self, choice: Choice, times: Times) -> None:
        """Rules 12 and 17: the open time between start and end is the work."""
        working = choice.chosen
        if not self.shop.option_min_duration[choice.option]:
            working = self.both(choice.chosen, choice.work + 0 * times.start)
            self.require(times.end == times.start, choice.chosen, ~working)
        closed_by_start = self.closed_before(choice, times.start, False, working)
        choice.closed_by_end = self.closed_before(choice, times.end, True, working)
        self.require(times.end - choice.closed_by_end == times.start - closed_by_start + choice.work, working)
        self.require(times.end >= times.start + choice.work, choice.chosen)
