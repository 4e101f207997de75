"""Builders: describe a problem piece by piece, with each piece checked as it is added."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any, Self, TypeVar

from schedfolio.base.errors import InputError
from schedfolio.model.calendar import Calendar, Shift
from schedfolio.model.data import validated
from schedfolio.model.plan import Plan, PlanJob
from schedfolio.model.shop import Changeover, Crew, Hoist, Job, Machine, Option, Pin, Product, Shop, Step

T = TypeVar("T")
Num = int | float | str | Decimal
When = Num | date


def option(machine: str, duration: Num, **fields: Any) -> Option:
    """One way to run a step. `fields` are an option's other fields, such as `cost` and `setup`."""
    return validated(Option, {"machine": machine, "duration": duration, **fields})


def step(*options: Option | tuple[str, Num], **fields: Any) -> Step:
    """A step that runs on one of `options`; a pair is short for ``option(machine, duration)``."""
    return validated(Step, {"options": [option(*o) if isinstance(o, tuple) else o for o in options], **fields})


def shift(days: str | Sequence[str], start: str | time, end: str | time) -> Shift:
    """Weekly working hours, such as ``shift("mon-fri", "06:00", "22:00")``."""
    return validated(Shift, {"days": days, "start": start, "end": end})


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
        super().__init__(name=name, objective={"makespan": 1}, machines=[], products=[], jobs=[])

    def minimise(self, **weights: Num) -> Self:
        """Replaces the objective, which is the makespan at first."""
        self._data["objective"] = weights
        return self

    def calendar(self, start: date | str, unit: str = "minute", **fields: Any) -> Self:
        self._data["calendar"] = validated(Calendar, {"start": start, "unit": unit, **fields}, ("calendar",))
        return self

    def hoist(self, travel_time: Num, **fields: Any) -> Self:
        self._data["hoist"] = validated(Hoist, {"travel_time": travel_time, **fields}, ("hoist",))
        return self

    def machine(self, name: str, **fields: Any) -> str:
        return self._add("machines", Machine, name=name, **fields).name

    def crew(self, name: str, size: int) -> str:
        return self._add("crews", Crew, name=name, size=size).name

    def product(self, name: str, *steps: Step | tuple[str, Num], family: str | None = None) -> str:
        """A pair is short for a step with one option."""
        route = [step(item) if isinstance(item, tuple) else item for item in steps]
        return self._add("products", Product, name=name, family=family, steps=route).name

    def job(self, name: str, product: str, **fields: Any) -> str:
        return self._add("jobs", Job, name=name, product=product, **fields).name

    def jobs_due(
        self, product: str, count: int, due_dates: Sequence[When], weights: Sequence[Num] | None = None
    ) -> list[str]:
        """Generalised due dates: the i-th of `count` jobs to complete answers for the i-th earliest date."""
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
            fields = {"due": due_dates[index], "weight": weights[index], "after": names[-1:]}
            names.append(self.job(f"{product}-{rank}", product, **fields))
        return names

    def changeover(self, machine: str, from_: str, to: str, time: Num = 0, cost: Num = 0) -> Self:
        self._add("changeovers", Changeover, machine=machine, to=to, time=time, cost=cost, **{"from": from_})
        return self

    def forbid_path(self, from_: str, to: str) -> Self:
        self._data.setdefault("forbidden_paths", []).append((from_, to))
        return self

    def pin(self, job: str, step: int, **fields: Any) -> Self:
        self._add("pins", Pin, job=job, step=step, **fields)
        return self

    def build(self) -> Shop:
        return validated(Shop, self._data)


class PlanBuilder(_Builder):
    def __init__(self, name: str = "", *, machines: int, periods: int, period_length: Num) -> None:
        super().__init__(name=name, machines=machines, periods=periods, period_length=period_length, jobs=[])

    def job(self, name: str, duration: Num | Iterable[Num], due: int, **fields: Any) -> str:
        """`duration` is one number, or one for each machine."""
        lengths: Mapping[str, Any] = {"duration": duration}
        if isinstance(duration, Iterable) and not isinstance(duration, str):
            lengths = {"durations": list(duration)}
        return self._add("jobs", PlanJob, name=name, due=due, **lengths, **fields).name

    def build(self) -> Plan:
        return validated(Plan, self._data)
