"""Tabu search for job shops and flexible job shops, and path relinking between its results."""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.algorithm cimport reverse, upper_bound
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport (
    CHECKED, MAX_TIME, NEVER, Exclusive, Ints, as_array, below, i64, larger, random_bits, read_ints, read_order,
    sorted_by, uniform
)
from schedfolio_core._timing.calendars cimport Break
from schedfolio_core._timing.shop cimport Shop

import numpy as np

cdef enum:
    TABU_BITS = 16


cdef struct Node:
    i64 end  # head + length
    i64 tail  # from its start to the end of the schedule
    i64 length
    int job_before, job_after, before, after  # `before` and `after` in its lane: one unit of a machine
    int lane, option, position  # `position` in the topological order
    int mark


cdef struct Lag:  # what a plain job shop lacks
    i64 transfer, change  # the least time from those before it: in its job, and in its lane
    i64 most  # in its job, or NEVER
    i64 release, delivery
    i64 hold, drag  # the head, and the tail after it, that wait limits ask for
    int tries  # to keep `most`, since it last held
    int first_arc, first_arc_out, stop_arc  # further operations before it, and then after it


cdef struct Move:
    int op, option, lane, before, after


@cython.final
cdef class TabuSearch(Exclusive):
    """Moves operations within critical blocks (N7) and into other lanes, choosing by estimates."""

    cdef Shop shop
    cdef Sums sums  # if the objective is no makespan
    cdef bint has_breaks, has_waits, has_changes, has_pools, has_deliveries, is_plain
    cdef i64 aim  # with breaks, tails count back from this time
    # Operations come first. Node `none` stands for no neighbour, and one node for each job stands for both its ends:
    # it ends at the release, and its tail is the delivery.
    cdef vector[Node] node
    cdef vector[Lag] lag
    cdef vector[int] arc, order, path, moved, first_in, first_lane, last_ops
    cdef vector[int] awaited  # the operations that follow a wait limit
    cdef Ints heads, tabu_until, best_option, best_order, best_lane, best_start
    cdef int none, stamp
    cdef int low, high  # only these positions of the order move and are timed
    cdef int unsettled, broken  # where a timing that failed began, and the limit that it broke
    cdef int critical  # in a window, the first operation on a longest path
    cdef i64 makespan, iteration, tenure
    cdef readonly i64 best_makespan, stale, taken_back
    cdef uint64_t random
    cdef Move chosen, fallback
    cdef i64 chosen_estimate, ties, tabu_count

    def __cinit__(
        self, Shop shop not None, uint64_t seed, i64 tenure=5, bint breaks=False, bint rules=False, bint waits=False,
        sums=None,
    ):
        if not 1 <= tenure <= 10**6:
            raise ValueError("tenure must lie between 1 and a million")
        self.shop, self.random, self.none, self.tenure = shop, seed, shop.ops, tenure
        self.has_breaks, self.high = breaks, shop.ops
        self.node.resize(shop.ops + 1 + shop.jobs)
        self.node[self.none].tail = -NEVER
        self.lag.assign(self.node.size(), Lag(0, 0, NEVER, 0, -NEVER, 0, 0, 0, 0, 0, 0))
        self.heads = self.best_lane = self.best_start = Ints(shop.ops)
        self.tabu_until.resize(1 << TABU_BITS)
        read_shop(self, rules, waits)
        if sums is not None:
            if breaks or waits:
                raise ValueError("a sum takes no breaks or wait limits")
            self.sums = Sums(shop, *sums)
            lay_out_rows(self)
        self.best_option.assign(shop.op_first_option.begin(), shop.op_first_option.end() - 1)
        self.best_order = any_order(self)
        set_deliveries(self, Ints())
        self.start_afresh()

    def load(self, option, order, delivery=None):
        cdef Ints options = self.shop.read_options(option), listed = read_order(order, "order", self.none), tails
        if delivery is not None:
            tails = read_ints(delivery, "delivery", self.none, -NEVER, MAX_TIME)
        check_order(self, listed)
        with self:
            self.best_option, self.best_order = options, listed
            set_deliveries(self, tails)
            self.start_afresh()

    def run(self, i64 iterations, i64 patience, i64 floor=0):
        cdef i64 made = 0
        with self, nogil:
            while made < iterations and self.stale < patience and self.best_makespan > floor:
                made += 1
                if not self.step():
                    self.stale = NEVER
        return made

    def sort(self):
        cdef Ints middle = Ints(self.none)
        cdef int op
        with self, nogil:
            self.restart()
            for op in range(self.none):
                middle[op] = head(self, op) - self.node[op].tail
            self.best_order = listed_by(self.best_order, middle)
            self.restart()

    def run_window(self, int first, int stop, i64 patience):
        """The heads before it and the tails after it stay as they are, so a move costs the window and not the shop."""
        cdef i64 made = 0
        if self.has_breaks or self.has_waits or self.sums is not None or not 0 <= first < stop <= self.none:
            raise ValueError("a window takes no breaks, wait limits or sums, and must lie within the order")
        with self, nogil:
            if self.stale:
                self.restart()
            self.low, self.high = first, stop
            retime(self, stop, first - 1)
            self.note_best()
            while self.stale < patience and self.step():
                made += 1
            self.low, self.high = 0, self.none
            self.restart()
        return made

    def best(self):
        with self:  # a listing names no units, and they are found again only from an order by time
            return as_array(self.best_option), as_array(
                listed_by(self.best_order, self.best_start) if self.has_pools else self.best_order
            )

    def best_starts(self):
        with self:
            return as_array(self.best_start)

    cdef inline bint is_whole(self) noexcept nogil:
        return self.high - self.low == self.none

    cdef void start_afresh(self) noexcept nogil:
        choose_lanes(self)
        self.restart()

    cdef void restart(self) noexcept nogil:
        if self.has_waits:
            fit_waits(self)
        else:
            self.follow_best_order()
        self.note_best()
        self.iteration += 10 * self.tenure + 1000

    cdef bint follow_best_order(self) noexcept nogil:
        cdef vector[int] last = vector[int](self.first_lane.back(), self.none)
        cdef int position, op, lane
        self.first_in = last
        self.order.resize(self.none)
        for position in range(self.none):
            op = self.order[position] = self.best_order[position]
            self.node[op].position, lane = position, self.best_lane[op]
            self.link(Move(op, self.best_option[op], lane, last[lane], self.none))
            last[lane] = op
        return retime(self, 0, self.none - 1)

    cdef void note_best(self) noexcept nogil:
        cdef int position, op
        self.best_makespan, self.stale = self.makespan, 0
        for position in range(self.low, self.high):
            op = self.best_order[position] = self.order[position]
            self.best_option[op], self.best_lane[op] = self.node[op].option, self.node[op].lane
            self.best_start[op] = start_of(self, op)
        if self.has_breaks:
            self.aim = self.makespan - 1
            retime(self, self.none, self.none - 1)

    cdef bint step(self) noexcept nogil:
        self.iteration += 1
        self.stale += 1
        if self.has_waits and self.iteration % MOVES_PER_SORT == 0:
            sort_by_heads(self)
        if not (choose_move(self) and self.apply(self.chosen if self.ties else self.fallback)):
            return False
        if self.makespan < self.best_makespan:
            self.note_best()
        return True

    cdef inline i64* tabu_entry(self, uint64_t first, uint64_t second) noexcept nogil:
        """Until when `first` may not come before `second` again. A collision merely forbids one more move."""
        return &self.tabu_until[((first * 0x9E3779B1ULL + second) * 0x9E3779B97F4A7C15ULL) >> (64 - TABU_BITS)]

    cdef inline i64* ban(self, Move move) noexcept nogil:
        """Until when a move that broke a wait limit is not tried again."""
        return self.tabu_entry(move.op, ((<uint64_t>move.lane + 1) << 32) + move.before)

    cdef bint apply(self, Move move) noexcept nogil:
        """A move that breaks a wait limit is taken back. False if even that fails."""
        cdef Node* node = &self.node[move.op]
        cdef Move back = Move(move.op, node.option, node.lane, node.before, node.after)
        cdef i64 until = self.iteration + self.tenure + below(&self.random, self.tenure)
        cdef bint later = move.before != self.none and self.node[move.before].position > node.position
        cdef int other
        if not self.make(move):
            self.ban(move)[0] = until
            self.taken_back += 1
            return self.make(back)
        if move.lane != back.lane:
            self.tabu_entry(self.none + back.lane, move.op)[0] = until + below(&self.random, self.path.size())
        elif later:
            other = back.after
            while other != move.op:
                self.tabu_entry(move.op, other)[0] = until
                other = self.node[other].after
        else:
            other = back.before
            while other != move.op:
                self.tabu_entry(other, move.op)[0] = until
                other = self.node[other].before
        return True

    cdef bint make(self, Move move) noexcept nogil:
        cdef Node* node = &self.node[move.op]
        cdef int first = node.position, last = node.position
        self.join(node.option, node.lane, node.before, node.after)
        self.link(move)
        if move.before != self.none and self.node[move.before].position > node.position:
            last = self.node[move.before].position
            self.carry(first, last, 1)
        elif move.after != self.none and self.node[move.after].position < node.position:
            first = self.node[move.after].position
            self.carry(last, first, -1)
        if not retime(self, first, last):
            return False
        if CHECKED:
            verify(self)
        return True

    cdef inline void join(self, int option, int lane, int before, int after) noexcept nogil:
        """Makes the two neighbours in a lane of that option's machine. Either may be `none`."""
        if before == self.none:
            self.first_in[lane] = after
        else:
            self.node[before].after = after
        if after != self.none:
            self.node[after].before = before
        if self.has_changes:
            self.lag[after].change = change(self, option, before, after)

    cdef void link(self, Move move) noexcept nogil:
        cdef Node* node = &self.node[move.op]
        node.option, node.lane, node.length = move.option, move.lane, self.shop.option_duration[move.option]
        self.join(move.option, move.lane, move.before, move.op)
        self.join(move.option, move.lane, move.op, move.after)

    cdef void carry(self, int source, int target, int direction) noexcept nogil:
        """Repairs the topological order: carries the operation at `source`, and all that hangs on it, past `target`."""
        cdef Node* nodes = self.node.data()
        cdef int write = source, position = source, op, by_job, by_lane
        self.stamp += 1
        self.moved.clear()
        while position != target + direction:
            op = self.order[position]
            by_job = nodes[op].job_before if direction > 0 else nodes[op].job_after
            by_lane = nodes[op].before if direction > 0 else nodes[op].after
            if (
                position == source or nodes[by_job].mark == self.stamp or nodes[by_lane].mark == self.stamp
                or (not self.arc.empty() and self.has_marked_arc(op))
            ):
                nodes[op].mark = self.stamp
                self.moved.push_back(op)
            else:
                self.order[write], nodes[op].position = op, write
                write += direction
            position += direction
        for position in range(<int>self.moved.size()):
            op = self.moved[position]
            self.order[write], nodes[op].position = op, write
            write += direction

    cdef inline bint has_marked_arc(self, int op) noexcept nogil:
        cdef int index
        for index in range(self.lag[op].first_arc, self.lag[op].stop_arc):
            if self.node[self.arc[index]].mark == self.stamp:
                return True
        return False


include "tabu_reading.pxi"
include "tabu_timing.pxi"
include "tabu_moves.pxi"
include "tabu_sums.pxi"
include "tabu_waits.pxi"
include "relinking.pxi"
