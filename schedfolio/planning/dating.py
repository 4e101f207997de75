"""Lets a saved schedule's dates count, so that the calendar may roll forward and a planner may edit them."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from schedfolio.base.errors import InputError, listed
from schedfolio.base.exact import plain
from schedfolio.model.data import Problem
from schedfolio.model.rows import Assignment, DatedRows, Operation
from schedfolio.model.shop import Shop
from schedfolio.result.result import Result

Schedule = Result | Sequence[Operation | Assignment]


class Dated(NamedTuple):
    """`disagreement` tells of rows whose dates and numbers say different things. The rows then follow the dates."""

    rows: Any
    disagreement: str | None = None


def dated(problem: Problem, schedule: Schedule) -> Dated:
    """A schedule's rows, in the time of the problem's calendar."""
    rows: Any = schedule.rows if isinstance(schedule, Result) else schedule
    if isinstance(schedule, Result) and rows is None:
        raise InputError(f"the result has no schedule: its status is {schedule.status}")
    calendar = problem.calendar if isinstance(problem, Shop) else None
    own = schedule.problem.calendar if isinstance(schedule, Result) and isinstance(schedule.problem, Shop) else None
    if calendar and own and (own.start, own.unit) != (calendar.start, calendar.unit):
        fields = ("start", "end", "leave")
        return Dated(
            tuple(row._replace(**{key: calendar.time(own.moment(getattr(row, key))) for key in fields}) for row in rows)
        )
    if not isinstance(rows, DatedRows):
        return Dated(tuple(rows))
    if calendar is None:
        if rows.numberless:
            raise InputError("the schedule has only dates, but the problem has no calendar that says when time 0 is")
        return Dated(tuple(rows))
    # Each pair of a number and a date tells when time 0 was. A date is saved to the second, or shown to the minute.
    origins = [
        {key: at - (calendar.moment(getattr(row, key)) - calendar.start) for key, at in dates.items()}
        for row, dates in zip(rows, rows.dates)
    ]
    origin = Counter(at for own in origins for at in own.values()).most_common(1)[0][0]
    if any(calendar.start in own.values() for own in origins):
        origin = calendar.start
    moved, odd = [], []
    for row, dates, implied in zip(rows, rows.dates, origins):
        edited = [key for key, at in implied.items() if rows.numberless or not _same(at, origin, dates[key])]
        shift = 0 if rows.numberless else calendar.time(origin)
        times = {
            key: calendar.time(dates[key]) if key in edited else getattr(row, key) + shift
            for key in ("start", "end", "leave")
        }
        if "end" in edited and "leave" not in edited and row.leave == row.end:
            times["leave"] = times["end"]
        moved.append(row._replace(**times))
        if edited and not rows.numberless:
            odd.append(
                f"job {row.job} step {row.step} ({edited[0]} {plain(getattr(row, edited[0]))} "
                f"is not {dates[edited[0]]:%Y-%m-%d %H:%M})"
            )
    return Dated(tuple(moved), f"the schedule's dates and numbers disagree: {listed(odd, 3)}" if odd else None)


def _same(implied: datetime, origin: datetime, date: datetime) -> bool:
    return abs((implied - origin).total_seconds()) < (1 if date.second or date.microsecond else 60)
