"""What the race and its workers say to each other."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # the pool starts workers before NumPy is imported
    from schedfolio.instance.arrays import Schedule
    from schedfolio.plugin.methods import Method
    from schedfolio.plugin.models import Incumbent

GREETING = b"schedfolio worker\n"  # ends whatever Python itself prints as it starts


class News(NamedTuple):
    best: Incumbent | None
    bound: int


class Task(NamedTuple):
    """`instance` is pickled once for all tasks. `settings` are the keywords of `Context`."""

    method: Method[Any]
    instance: bytes
    options: Any
    settings: dict[str, Any]
    news: News


class Start(NamedTuple):
    """`task` is a pickled `Task`, which can be opened only once the caller's search path is in place."""

    search_path: list[str]
    task: bytes
    verbose: bool  # whether what the method prints is wanted


class Stop(NamedTuple):
    """Asks the method to return."""


class Found(NamedTuple):
    """The objective is the worker's word, until the schedule is checked."""

    schedule: Schedule
    objective: int


class Claimed(NamedTuple):
    """Infinite for a verdict of infeasibility."""

    bound: float


class Priced(NamedTuple):
    prices: list[float]


class Told(NamedTuple):
    """From one copy of a method to the others. The race passes the pickled note on unopened."""

    copy: int
    note: bytes


class Done(NamedTuple):
    error: str | None
    traceback: str = ""


class Died(NamedTuple):
    """The pool says this for a worker. A negative `status` is a signal."""

    status: int | None


ToWorker = Start | News | Told | Stop
FromWorker = Found | Claimed | Priced | Told | Done | Died
