"""The variables of the CP-SAT shop model, and the constraints that define them."""

from dataclasses import dataclass, field
from typing import Any

from ortools.sat.python import cp_model

from schedfolio.plugin import ShopInstance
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
        self.costs: list[tuple[Any, int]] = []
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

    def _operation(self, op: int) -> Times:
        """Rules 1 and 2: min_duration ≤ work ≤ duration, end = start + work + pauses, and leave ≥ end if it blocks."""
        shop, scope, window = self.shop, self.scope, self.scope.windows
        options = shop.options(op) if scope.reference is None or scope.free[op] else [int(scope.reference.option[op])]
        least, most = int(shop.option_min_duration[options].min()), int(shop.option_duration[options].max())
        earliest, latest = window.earliest_start[op], window.latest_end[op]
        start = self.integer(earliest, latest - least)
        end = start + least if least == most and not shop.op_pausable[op] else self.integer(earliest + least, latest)
        times = Times(start, end, end)
        if shop.op_blocking[op] and shop.op_max_wait[op] != 0:
            times.leave = self.integer(earliest + least, max(scope.latest_leave[op], earliest + most))
            self.require(times.leave >= end)
        for option in options:
            times.choices.append(self._choice(op, option, times, True if len(options) == 1 else self.boolean()))
        if len(options) > 1:
            self.model.add_exactly_one(choice.chosen for choice in times.choices)
            if least < most and not shop.op_pausable[op]:
                self.model.add_linear_constraint(end - start, least, most)
        return times

    def _choice(self, op: int, option: int, times: Times, chosen: Any) -> Choice:
        """Rule 3: the occupation is [start − setup, leave + cleanup), from time 0 or `now` on."""
        shop = self.shop
        least, most = int(shop.option_min_duration[option]), int(shop.option_duration[option])
        setup, cleanup = int(shop.option_setup[option]), int(shop.option_hold_after[option])
        work = least if least == most else self.integer(least, most)
        choice = Choice(op, option, chosen, work, times.start - setup, times.leave + cleanup)
        if shop.op_pausable[op]:
            self._pause(choice, times)
        else:
            self.require(times.end == times.start + work, chosen)
        if setup + shop.op_not_before[op] > self.scope.windows.earliest_start[op]:
            self.require(choice.begin >= int(shop.op_not_before[op]), chosen)
        size = setup + work + cleanup
        if times.leave is not times.end or shop.op_pausable[op]:
            longest = max(self.scope.latest_leave[op] - self.scope.windows.earliest_start[op], most)
            size = self.integer(setup + least + cleanup, setup + longest + cleanup)
        if not isinstance(size, int) or size:
            # CP-SAT lets no interval lie inside another, even an empty one, so an empty one is made absent.
            choice.holds = chosen if setup + least + cleanup else self.both(chosen, choice.end - choice.begin)
            choice.interval = self.interval(choice.begin, size, choice.end, choice.holds)
        self.on_machine[shop.option_machine[option]].append(choice)
        return choice

    def _pause(self, choice: Choice, times: Times) -> None:
        """The open time between start and end is the work: each lies in an open stretch, with known breaks before."""
        window, op = self.scope.windows, choice.op
        earliest, latest = int(window.earliest_start[op]), int(window.latest_end[op])
        breaks = self.shop.breaks(self.shop.option_machine[choice.option])
        stretches, opens, closed = [], 0, 0
        for begin, end in [*breaks, (2**60, 2**60)]:
            if opens < begin and begin >= earliest and opens <= latest:
                stretches.append(
                    (opens, min(begin, latest + 1 + int(self.shop.option_duration[choice.option])), closed)
                )
            opens, closed = end, closed + end - begin
        working = choice.chosen
        if not self.shop.option_min_duration[choice.option]:
            working = self.both(choice.chosen, choice.work + 0 * times.start)
            self.require(times.end == times.start, choice.chosen, ~working)
        closed_before = []
        for time, shift in ((times.start, 0), (times.end, 1)):
            inside = [self.boolean() for _ in stretches]
            self.require(sum(inside) == working)
            for literal, (begin, end, _) in zip(inside, stretches):
                self.model.add_linear_constraint(time - shift, begin, end - 1).only_enforce_if(literal)
            closed_before.append(self.integer(0, stretches[-1][2] if stretches else 0))
            self.require(
                closed_before[-1] == sum(literal * before for literal, (_, _, before) in zip(inside, stretches))
            )
        self.require(times.end - closed_before[1] == times.start - closed_before[0] + choice.work, working)
        self.require(times.end >= times.start + choice.work, choice.chosen)
