"""Builders: describe a problem piece by piece, with each piece checked as it is added."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any, Self, TypeVar, Unpack

from schedfolio.base.errors import InputError
from schedfolio.model import keywords
from schedfolio.model.calendar import Calendar, Shift
from schedfolio.model.keywords import Num, When
from schedfolio.model.parts import Changeover, Crew, Hoist, Job, Machine, Material, Option, Pin, Product, Step
from schedfolio.model.plan import Plan, PlanJob
from schedfolio.model.shop import Shop
from schedfolio.model.validated import validated

T = TypeVar("T")


def option(machine: str, duration: Num | None = None, **fields: Unpack[keywords.OptionFields]) -> Option:
    """One way to run a step.

    Args:
        machine: Its name.
        duration: The work, whatever the quantity. It may be left out beside `unit_duration`.
        **fields: The other fields of an `Option`, such as `unit_duration`, `setup` and `cost`.
    """
    return validated(Option, {"machine": machine, **fields} | ({} if duration is None else {"duration": duration}))


def step(*options: Option | tuple[str, Num], **fields: Unpack[keywords.StepFields]) -> Step:
    """A step that runs in one of several ways.

    Args:
        *options: A pair is short for `option(machine, duration)`.
        **fields: The other fields of a `Step`, such as `name`, `after` and `crew`.
    """
    return validated(Step, {"options": [option(*o) if isinstance(o, tuple) else o for o in options], **fields})


def shift(days: str | Sequence[str], start: str | time, end: str | time, size: int | None = None) -> Shift:
    """Weekly working hours.

    Args:
        days: Such as "mon-fri" or ["sat", "sun"].
        start: Such as "06:00".
        end: One that is not after the start lies on the next day.
        size: The people of a crew on this shift, if not the crew's own size.
    """
    return validated(Shift, {"days": days, "start": start, "end": end, "size": size})


class _Builder:
    def __init__(self, **data: Any) -> None:
        self._data = data

    def _add(self, key: str, cls: type[T], **data: Any) -> T:
        parts = self._data.setdefault(key, [])
        parts.append(validated(cls, data, (key, len(parts))))
        return parts[-1]


class ShopBuilder(_Builder):
    """Keyword `fields` are those of the file format. Methods that add something named return its name."""

    def __init__(self, name: str = "") -> None:
        super().__init__(name=name, objective=[{"makespan": 1}], machines=[], products=[], jobs=[])

    def minimise(self, **weights: Num) -> Self:
        """Replaces the objective, which is the makespan at first.

        Args:
            **weights: Of the terms of an `Objective`.
        """
        self._data["objective"] = [weights]
        return self

    def then_minimise(self, **weights: Num) -> Self:
        """Adds a rank, which decides among the schedules that are best by the earlier ones.

        Args:
            **weights: Of the terms of an `Objective`.
        """
        self._data["objective"].append(weights)
        return self

    def resolution(self, length: Num) -> Self:
        """Rounds durations, setups, cleanups and changeovers up.

        Args:
            length: They become multiples of it.
        """
        self._data["resolution"] = length
        return self

    def calendar(self, start: date | str, unit: str = "minute", **fields: Unpack[keywords.CalendarFields]) -> Self:
        """Ties time 0 to a date, so that times may be dates and machines may have shifts.

        Args:
            start: Time 0.
            unit: second, minute, hour or day.
            **fields: `days` and `holidays`.
        """
        self._data["calendar"] = validated(Calendar, {"start": start, "unit": unit, **fields}, ("calendar",))
        return self

    def hoist(self, travel_time: Num, **fields: Unpack[keywords.HoistFields]) -> Self:
        """Makes the shop a hoist line.

        Args:
            travel_time: For each unit of distance, when empty.
            **fields: `input_position` and `start_position`.
        """
        self._data["hoist"] = validated(Hoist, {"travel_time": travel_time, **fields}, ("hoist",))
        return self

    def machine(self, name: str, **fields: Unpack[keywords.MachineFields]) -> str:
        """Adds a machine, a pool of equal ones, or an oven.

        Args:
            name: Unique among the machines.
            **fields: The other fields of a `Machine`.
        """
        return self._add("machines", Machine, name=name, **fields).name

    def crew(self, name: str, size: int, **fields: Unpack[keywords.CrewFields]) -> str:
        """Adds people or tools.

        Args:
            name: Unique among the crews.
            size: How many there are.
            **fields: `shifts`, `holidays` and `downtime`.
        """
        return self._add("crews", Crew, name=name, size=size, **fields).name

    def material(self, name: str, **fields: Unpack[keywords.MaterialFields]) -> str:
        """Adds something that steps use or make.

        Args:
            name: Unique among the materials.
            **fields: `stock` and `deliveries`.
        """
        return self._add("materials", Material, name=name, **fields).name

    def product(self, name: str, *steps: Step | tuple[str, Num], family: str | None = None) -> str:
        """Adds a routing.

        Args:
            name: Unique among the products.
            *steps: A pair of machine and duration is short for a step with one option.
            family: What changeovers go by, if not the product's name.
        """
        route = [step(item) if isinstance(item, tuple) else item for item in steps]
        return self._add("products", Product, name=name, family=family, steps=route).name

    def job(self, name: str, product: str, **fields: Unpack[keywords.JobFields]) -> str:
        """Adds an order.

        Args:
            name: Unique among the jobs.
            product: The name of its routing.
            **fields: The other fields of a `Job`, such as `quantity` and `due`.
        """
        return self._add("jobs", Job, name=name, product=product, **fields).name

    def jobs_due(
        self, product: str, count: int, due_dates: Sequence[When], weights: Sequence[Num] | None = None
    ) -> list[str]:
        """Generalised due dates: the i-th job to complete answers for the i-th earliest date.

        Args:
            product: What they all make.
            count: How many jobs.
            due_dates: One for each.
            weights: One for each date.
        """
        weights = [1] * count if weights is None else weights
        if not count == len(due_dates) == len(weights):
            raise InputError(
                f"{count} jobs need as many due dates and weights, not {len(due_dates)} and {len(weights)}"
            )
        dated = [validated(Job, {"name": product, "product": product, "due": due}).due for due in due_dates]
        clock = validated(Shop, {**self._data, "jobs": [], "pins": [], "changeovers": [], "forbidden_paths": []})
        order = sorted(range(count), key=lambda index: clock.time(dated[index] or Decimal(0), end_of_day=True))
        names: list[str] = []
        for rank, index in enumerate(order, 1):
            names.append(
                self.job(f"{product}-{rank}", product, due=due_dates[index], weight=weights[index], after=names[-1:])
            )
        return names

    def changeover(
        self,
        machine: str,
        from_: str,
        to: str,
        time: Num = 0,
        cost: Num = 0,
        **fields: Unpack[keywords.ChangeoverFields],
    ) -> Self:
        """Adds what it takes to go from one family to another.

        Args:
            machine: One with a single unit.
            from_: The earlier family.
            to: The later family.
            time: Between the two occupations.
            cost: Paid each time.
            **fields: `worked`, `crew` and `forbidden`.
        """
        self._add("changeovers", Changeover, machine=machine, to=to, time=time, cost=cost, **{"from": from_}, **fields)
        return self

    def forbid_path(self, from_: str, to: str) -> Self:
        """No job goes from one machine to another in consecutive steps.

        Args:
            from_: The earlier machine.
            to: The later machine.
        """
        self._data.setdefault("forbidden_paths", []).append((from_, to))
        return self

    def pin(self, job: str, step: int, **fields: Unpack[keywords.PinFields]) -> Self:
        """Fixes the machine or the times of an operation.

        Args:
            job: Its name.
            step: From 1.
            **fields: The other fields of a `Pin`.
        """
        self._add("pins", Pin, job=job, step=step, **fields)
        return self

    def build(self) -> Shop:
        """The shop, once its parts have been held against each other."""
        ranks = self._data["objective"]
        return validated(Shop, self._data | {"objective": ranks if len(ranks) > 1 else ranks[0]})


class PlanBuilder(_Builder):
    """Describes a plan: so many `periods` of `period_length`, on so many `machines`."""

    def __init__(self, name: str = "", *, machines: int, periods: int, period_length: Num) -> None:
        super().__init__(name=name, machines=machines, periods=periods, period_length=period_length, jobs=[])

    def job(self, name: str, duration: Num | Iterable[Num], due: int, **fields: Unpack[keywords.PlanJobFields]) -> str:
        """Adds a job.

        Args:
            name: Unique among the jobs.
            duration: One number, or one for each machine.
            due: A period, from 1.
            **fields: The other fields of a `PlanJob`.
        """
        lengths: Mapping[str, Any] = {"duration": duration}
        if isinstance(duration, Iterable) and not isinstance(duration, str):
            lengths = {"durations": list(duration)}
        return self._add("jobs", PlanJob, name=name, due=due, **lengths, **fields).name

    def build(self) -> Plan:
        """The plan, validated as a whole."""
        return validated(Plan, self._data)
