"""Times and lengths as a planner says them."""

from datetime import date, datetime
from decimal import Decimal

from schedfolio.base.exact import plain
from schedfolio.model.parts import Job
from schedfolio.model.shop import Shop

_SECONDS = {"d": 86400, "h": 3600, "min": 60, "s": 1}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def date_words(value: date) -> str:
    return f"{value:%a %Y-%m-%d %H:%M}" if isinstance(value, datetime) else f"{value:%a %Y-%m-%d}"


def when(shop: Shop, time: Decimal) -> str:
    return date_words(shop.calendar.moment(time)) if shop.calendar else plain(time)


def due_words(shop: Shop, job: Job) -> str:
    """The day that was typed, although it means that day's end."""
    return "" if job.due is None else date_words(job.due) if isinstance(job.due, date) else when(shop, job.due)


def how_long(shop: Shop, length: Decimal) -> str:
    """Such as "2 d 3 h": the two largest units, with the rest cut off."""
    if shop.calendar is None:
        return plain(length)
    left, parts = int((shop.calendar.moment(length) - shop.calendar.start).total_seconds()), list[str]()
    for unit, size in _SECONDS.items():
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count} {unit}" if count else "")
    return " ".join(parts[:2]).strip() or ("under 1 s" if length else "0")
