"""Closed time, and the open time around it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate

from schedfolio.model.calendar import Span
from schedfolio.model.fields import ZERO


class Breaks:
    """`spans` are in order, and neither empty nor touching."""

    def __init__(self, spans: list[Span]) -> None:
        self.spans = spans
        self._ends = [end for _, end in spans]
        self._closed_before = [ZERO, *accumulate(end - begin for begin, end in spans)]
        self._open_before = [begin - closed for (begin, _), closed in zip(spans, self._closed_before)]

    def during(self, begin: Decimal, end: Decimal) -> Iterator[Span]:
        index = bisect_right(self._ends, begin)
        while begin < end and index < len(self.spans) and self.spans[index][0] < end:
            yield self.spans[index]
            index += 1

    def clock(self, time: Decimal) -> Decimal:
        """The open time up to `time`."""
        index = bisect_right(self._ends, time)
        within = index < len(self.spans) and self.spans[index][0] < time
        return self._open_before[index] if within else time - self._closed_before[index]

    def first_moment(self, clock: Decimal) -> Decimal:
        """When so much open time has passed."""
        return clock + self._closed_before[bisect_left(self._open_before, clock)]

    def last_moment(self, clock: Decimal) -> Decimal:
        """The last moment at which no more than so much open time has passed."""
        return clock + self._closed_before[bisect_right(self._open_before, clock)]


NO_BREAKS = Breaks([])
