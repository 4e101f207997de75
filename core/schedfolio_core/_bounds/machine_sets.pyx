"""The most profitable sets of jobs that fit on one machine, by depth-first search under a knapsack bound."""

cimport cython
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport MAX_TIME, Ints, as_array, i64, read_ints

import numpy as np

cdef enum:
    MOST_CELLS = 20_000_000  # jobs times ticks, in the knapsack table
    MOST_JOBS = 2000


@cython.final
cdef class _Search:
    cdef Ints release, duration, deadline, order  # `order`: the best profit for its duration first
    cdef Ints chosen  # by deadline
    cdef vector[double] profit, most, set_profit  # most[depth * (span + 1) + room]: what the later jobs can add
    cdef Ints members, offsets
    cdef i64 count, span, nodes_left, most_sets
    cdef double threshold
    cdef bint rising

    cdef void fill_table(self) noexcept nogil:
        cdef i64 depth, room, job, row = self.span + 1
        cdef double taken
        self.most.assign((self.count + 1) * row, 0)
        for depth in range(self.count - 1, -1, -1):
            job = self.order[depth]
            for room in range(row):
                self.most[depth * row + room] = self.most[(depth + 1) * row + room]
                if room >= self.duration[job]:
                    taken = self.profit[job] + self.most[(depth + 1) * row + room - self.duration[job]]
                    if taken > self.most[depth * row + room]:
                        self.most[depth * row + room] = taken

    cdef bint fits(self) noexcept nogil:
        """Whether the chosen jobs keep their deadlines if they may be interrupted."""
        cdef size_t first, index
        cdef i64 begin, time, job
        for first in range(self.chosen.size()):
            begin = time = self.release[self.chosen[first]]
            for index in range(self.chosen.size()):
                job = self.chosen[index]
                if self.release[job] >= begin:
                    time += self.duration[job]
                    if time > self.deadline[job]:
                        return False
        return True

    cdef bint extend(self, i64 first, i64 room, double profit) noexcept nogil:
        """False if a limit was reached."""
        cdef i64 depth, job
        cdef size_t place
        cdef bint complete = True
        if profit >= self.threshold:
            self.members.insert(self.members.end(), self.chosen.begin(), self.chosen.end())
            self.offsets.push_back(self.members.size())
            self.set_profit.push_back(profit)
            if self.rising:
                self.threshold = profit + 1e-9
        for depth in range(first, self.count):
            if profit + self.most[depth * (self.span + 1) + room] < self.threshold:
                break
            job, place = self.order[depth], 0
            if self.duration[job] > room or (
                profit + self.profit[job] + self.most[(depth + 1) * (self.span + 1) + room - self.duration[job]]
                < self.threshold
            ):
                continue
            self.nodes_left -= 1
            if self.nodes_left < 0 or <i64>self.set_profit.size() > self.most_sets:
                return False
            while place < self.chosen.size() and self.deadline[self.chosen[place]] < self.deadline[job]:
                place += 1
            self.chosen.insert(self.chosen.begin() + place, job)
            if self.fits():
                complete = self.extend(depth + 1, room - self.duration[job], profit + self.profit[job])
            self.chosen.erase(self.chosen.begin() + place)
            if not complete:
                return False
        return True


def profitable_sets(
    releases, durations, deadlines, profits, double threshold, bint rising, i64 most_sets, i64 node_limit
):
    """Every set of jobs, the empty one too, that reaches `threshold` and fits if jobs may be interrupted.

    With `rising`, only those that beat all before them, so that the last is the best. Returns the sets' offsets, their
    members and their profits; or None if there are more than `most_sets`, or the nodes ran out.
    """
    cdef _Search search = _Search()
    search.release = read_ints(releases, "releases", -1, 0, MAX_TIME)
    search.count = search.release.size()
    search.duration = read_ints(durations, "durations", search.count, 1, MAX_TIME)
    search.deadline = read_ints(deadlines, "deadlines", search.count, 0, MAX_TIME)
    search.profit = np.asarray(profits, float).tolist()
    if <i64>search.profit.size() != search.count:
        raise ValueError("there must be one profit for each job")
    search.span = max(as_array(search.deadline).max(initial=0) - as_array(search.release).min(initial=MAX_TIME), 0)
    if search.count > MOST_JOBS or (search.count + 1) * float(search.span + 1) > MOST_CELLS:
        return None
    search.order = np.argsort(-np.array(search.profit) / as_array(search.duration), kind="stable").tolist()
    search.threshold, search.rising, search.most_sets, search.nodes_left = threshold, rising, most_sets, node_limit
    search.offsets.push_back(0)
    cdef bint complete
    with nogil:
        search.fill_table()
        complete = search.extend(0, search.span, 0)
    return (as_array(search.offsets), as_array(search.members), np.array(search.set_profit)) if complete else None
