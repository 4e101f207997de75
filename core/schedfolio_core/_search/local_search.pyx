"""Annealing on a timetable, under every rule and for any objective. The moves are in moves.pxi."""

cimport cython
from libc.math cimport INFINITY, pow, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport (
    CHECKED, NEVER, Ints, as_array, below, geometric, i64, larger, random_bits, read_ints, smaller, sorted_by,
    uniform
)
from schedfolio_core._timing.graph cimport Node
from schedfolio_core._timing.timetable cimport REJECTED, Slot, Timetable, Totals

import numpy as np

cdef enum:
    WHEEL = 256  # places on the wheel from which moves are drawn
    NEARBY = 24  # gaps in a lane
    MOVES_PER_REVIEW = 4096
    MOST_TRADES = 50  # while one move settles
    MOST_STEPS_AHEAD = 5
    STAKE_REACH = 600  # operations, over which a job's cost fades to 1/e

cdef double LEAST_DWELL = 0.03


cdef struct Yield:  # of one kind of move, lately
    double weight, gain, effort
    bint trades  # others may trade places as it settles


cdef struct Saving:
    int op
    i64 ticks


cdef class Move:
    """A kind of change. `weight` says how often to try it at first, and is 0 where it does not apply."""

    def weight(self, LocalSearch search):
        return 0

    cdef bint make(self, LocalSearch s) noexcept nogil:
        return False


@cython.final
cdef class LocalSearch(Annealer):
    cdef Timetable table
    cdef list moves
    cdef vector[void*] move
    cdef vector[Yield] yields
    cdef vector[int] wheel, changed, jobs, chain
    cdef vector[char] is_changed
    cdef vector[Saving] savings  # as they were before the move
    cdef vector[Ints] best_columns
    cdef Ints by_time, unavoidable
    cdef vector[double] stake  # by place in that order, from 0 to 1: how much cost lies near it
    cdef double dwell, warmth  # of the window, as shares of the full number of moves and of the full temperature
    cdef i64 kind, effort_before, first, moves_here, peak, most_steps
    cdef double guide_before, energy_before
    cdef i64 since, until, first_place, stop_place  # the stretch that may change: in time, and in that order
    cdef readonly i64 tried
    cdef public i64 window, reach, steps
    cdef public double wear, rent, haste, doubt, focus
    cdef public bint keeps_near_cost

    def __cinit__(self, Timetable table not None, uint64_t seed, unavoidable=None):
        self.table, self.random, self.window, self.reach = table, seed, NEVER, NEVER
        self.doubt, self.steps, self.dwell, self.warmth = INFINITY, NEVER, 1, 1
        self.unavoidable.resize(table.shop.jobs)
        if unavoidable is not None:
            self.unavoidable = read_ints(unavoidable, "unavoidable", table.shop.jobs, 0, NEVER)
        self.best_columns.assign(4, Ints(table.ops))
        self.moves = [move for move in every_move() if move.weight(self)]
        for move in self.moves:
            for trades, share in [(False, 1)] if table.shop.has_hoist else [(False, 0.1), (True, 0.9)]:
                self.move.push_back(<void*>move)
                self.yields.push_back(Yield(share * move.weight(self), 0, 0, trades))
        self.review()
        self.resume()

    def resume(self, i64 since=0, i64 until=NEVER):
        cdef int op
        with self, self.table:
            if not self.table.is_full():
                raise ValueError("the timetable is not complete")
            self.changed.clear()
            for op in range(self.table.ops):
                self.changed.push_back(op)
            self.is_changed.assign(self.table.ops, True)
            self.since, self.until = since, until
            if self.is_fenced():
                self.table.fence(since, until)
            self.sort_by_time()
            if not self.first_place - self.window // 2 <= self.first < self.stop_place:
                self.first = self.first_place
            self.table.begin()
            self.trial_cost, self.trial_breach = self.table.cost(), self.table.totals.breach
            self.effort_before = self.table.effort
            self.settle()

    def best(self):
        with self:
            return tuple([as_array(self.best_columns[index]) for index in range(4)])

    def times_at(self, shares):
        cdef i64 place
        with self, self.table:
            dwells = np.cumsum([self.dwell_at(place) for place in range(self.table.ops)])
            places = np.searchsorted(dwells, dwells.max() * np.asarray(shares)).clip(max=self.table.ops - 1)
            return [self.table.slot[self.by_time[place]].start for place in places]

    cdef inline bint is_fenced(self) noexcept nogil:
        return self.since > 0 or self.until < NEVER

    cdef inline double dwell_at(self, i64 place) noexcept nogil:
        cdef double dwell = 1 if self.stake.empty() else pow(self.stake[place], self.focus)
        return dwell if dwell > LEAST_DWELL else 0 if self.keeps_near_cost else LEAST_DWELL

    cdef void remember(self) noexcept nogil:
        cdef int op
        for op in self.changed:
            self.best_columns[0][op], self.best_columns[1][op] = self.table.slot[op].option, self.table.slot[op].start
            self.best_columns[2][op], self.best_columns[3][op] = self.table.slot[op].end, self.table.slot[op].leave
            self.is_changed[op] = False
        self.changed.clear()

    cdef void sort_by_time(self) noexcept nogil:
        cdef int op
        self.by_time.resize(self.table.ops)
        self.first_place = self.stop_place = 0
        for op in range(self.table.ops):
            self.by_time[op] = self.table.slot[op].start
            self.first_place += self.is_fenced() and self.by_time[op] < self.since
            self.stop_place += self.by_time[op] < self.until
        self.by_time = sorted_by(self.by_time)
        self.effort += 6 * self.table.ops
        if self.focus:
            self.weigh_stakes()

    cdef void weigh_stakes(self) noexcept nogil:
        """A job's avoidable cost counts at its completion, and less and less on both sides."""
        cdef double level = 0, most = 0, fading = 1 - 1.0 / STAKE_REACH
        cdef int place, op, job
        self.stake.resize(self.table.ops)
        for place in range(self.table.ops - 1, -1, -1):
            op = self.by_time[place]
            job = self.table.node[op].job
            level *= fading
            if self.table.done[job] >= 0 and op + 1 == self.table.shop.job_first_op[job + 1]:
                level += larger(self.table.shop.completion_cost(job, self.table.done[job]) - self.unavoidable[job], 0)
            self.stake[place], most = level, max(most, level)
        level = 0
        for place in range(self.table.ops):
            level *= fading
            if not most or self.stake[place] > level * most:
                level = self.stake[place] / most if most else 1
            self.stake[place] = level

    cdef void review(self) noexcept nogil:
        """Some draws follow the first weights, and most follow what each kind of move has gained for its effort."""
        cdef double weights = 0, rates = 0, share = 0
        cdef size_t kind
        for kind in range(self.yields.size()):
            weights += self.yields[kind].weight
            rates += self.yields[kind].weight * self.yields[kind].gain / (self.yields[kind].effort + 1)
        self.wheel.clear()
        for kind in range(self.yields.size()):
            if rates > 0:
                share += (
                    0.7 * self.yields[kind].weight * self.yields[kind].gain / (self.yields[kind].effort + 1) / rates
                )
            share += (0.3 if rates > 0 else 1) * self.yields[kind].weight / weights
            self.wheel.resize(larger(<i64>(share * WHEEL + 0.5), self.wheel.size() + 1), kind)
            self.yields[kind].gain *= 0.8
            self.yields[kind].effort *= 0.8

    cdef inline double guide(self) noexcept nogil:
        cdef Totals* totals = &self.table.totals
        return self.wear * totals.busy + self.rent * totals.rent + self.haste * totals.completions

    cdef bint propose(self) noexcept nogil:
        cdef bint made
        self.table.begin()
        self.savings.clear()
        self.kind = -1
        if self.wheel.empty() or not self.table.ops:
            return False
        self.guide_before, self.energy_before = self.guide(), self.cost + self.penalty * self.breach
        self.table.penalty, self.table.rent_rate = self.penalty, self.rent
        self.table.doubt = self.doubt * max(self.warmth, 0.1)
        self.limit = self.energy_before + self.warmth * (self.limit - self.energy_before)
        self.table.limit = self.limit + (self.wear + self.haste) * self.table.graph.usual_duration
        self.table.pull_until, self.most_steps = NEVER, NEVER
        self.tried += 1
        if self.tried % MOVES_PER_REVIEW == 0:
            self.review()
        if self.sweep_on():
            made = self.close_up()
        else:
            self.kind = self.wheel[below(&self.random, self.wheel.size())]
            # A look at every gap costs the whole length of the schedule, so the longer that is, the rarer.
            self.table.most_gaps = NEVER if below(&self.random, self.table.ops) < NEARBY * NEARBY else NEARBY
            if self.steps < NEVER:  # one move in four may take twice as many, one in sixteen four times, and so on
                self.most_steps = smaller(self.steps, 1LL << 40) << (geometric(&self.random) - 1) // 2
            self.table.trades_left = MOST_TRADES * self.yields[self.kind].trades
            self.table.steps_ahead = 1 + below(&self.random, MOST_STEPS_AHEAD)
            made = (<Move>self.move[self.kind]).make(self)
            self.table.most_gaps = NEVER
        if not (made and self.table.settle(self.most_steps)):
            return False
        if self.is_fenced() and not self.table.keeps_within(self.since, self.until):
            return False
        self.trial_cost, self.trial_breach = self.table.cost(), self.table.totals.breach
        self.limit -= self.guide() - self.guide_before
        return True

    cdef bint sweep_on(self) noexcept nogil:
        """Moves the window through the schedule. True once it has reached the end."""
        self.moves_here += 1
        if self.window >= self.table.ops or self.moves_here < self.window * self.dwell:
            return False
        self.moves_here, self.first = 0, self.first + self.window // 4 + 1
        cdef bint is_through = self.first + self.window // 2 >= self.stop_place
        cdef i64 middle
        if is_through:
            self.sort_by_time()
            self.first = self.first_place - self.window // 2
        if not self.stake.empty():
            middle = min(max(self.first + self.window // 2, 0), self.table.ops - 1)
            self.dwell, self.warmth = self.dwell_at(middle), max(pow(self.stake[middle], 0.7 * self.focus), 0.01)
        return is_through

    cdef bint close_up(self) noexcept nogil:
        """Pulls everything into the gaps that moves of a short reach have left. None pushes another out of a crew."""
        cdef i64 place
        self.table.limit, self.table.may_evict = INFINITY, False
        for place in range(self.first_place, self.stop_place):
            if self.table.slot[self.by_time[place]].option >= 0 and self.dwell_at(place):
                self.table.queue_up(self.by_time[place])
        return True

    cdef void accept(self) noexcept nogil:
        cdef i64 index
        cdef int op
        if CHECKED and not self.table.is_consistent():
            abort()
        for index in range(self.table.saved_count):
            op = self.table.saved_op[index]
            if op < self.table.ops and not self.is_changed[op]:
                self.is_changed[op] = True
                self.changed.push_back(op)
        cdef double gain = (
            self.energy_before + self.guide_before - self.guide() - self.trial_cost - self.penalty * self.trial_breach
        )
        if self.kind >= 0 and gain > 0:
            self.yields[self.kind].gain += sqrt(gain)
        self.count_effort()

    cdef void reject(self) noexcept nogil:
        self.table.rollback()
        while not self.savings.empty():
            self.table.saving[self.savings.back().op] = self.savings.back().ticks
            self.savings.pop_back()
        if CHECKED and not self.table.is_consistent():
            abort()
        self.count_effort()

    cdef inline void count_effort(self) noexcept nogil:
        cdef i64 spent = self.table.effort - self.effort_before + 10
        self.effort += spent
        self.effort_before = self.table.effort
        if self.kind >= 0:
            self.yields[self.kind].effort += spent

    cdef inline bint one_in(self, i64 count) noexcept nogil:
        return below(&self.random, count) == 0

    cdef inline int any_op(self) noexcept nogil:
        """One in the window, and mostly one that is not pinned."""
        cdef int op = self.draw_op(), _
        for _ in range(20):
            if not self.table.node[op].is_pinned:
                break
            op = self.draw_op()
        return op

    cdef inline int draw_op(self) noexcept nogil:
        """Later ones than `reach` after it are not pulled forward."""
        if self.window >= self.table.ops:
            return below(&self.random, self.table.ops)
        cdef i64 first = smaller(larger(self.first, self.first_place), self.table.ops - 1)
        cdef i64 stop = larger(smaller(self.first + self.window, self.stop_place), first + 1)
        cdef int op = self.by_time[first + below(&self.random, stop - first)]
        self.table.pull_until = self.table.slot[op].start + self.reach
        return op

    cdef int costly_job(self) noexcept nogil:
        """A job whose completion costs, or -1 if a few tries find none."""
        cdef i64 _, job, done
        for _ in range(6):
            job = self.table.node[self.any_op()].job
            done = self.table.done[job]
            if done >= 0 and (
                self.table.shop.completion_cost(job, done) > self.table.shop.completion_cost(job, done - 1)
                or 0 <= self.table.shop.job_deadline[job] < done
                or self.table.shop.job_max_tardiness_rate[job]
                * (done - self.table.shop.job_due[job]) == self.table.totals.worst > 0
            ):
                return job
            if self.table.shop.makespan_rate and not (self.table.totals.cost or self.breach):
                break
        if not self.table.shop.makespan_rate:
            return -1
        if self.table.done[self.peak] != self.table.totals.makespan or self.one_in(4):
            self.peak = below(&self.random, self.table.shop.jobs)
            for _ in range(self.table.shop.jobs):
                if self.table.done[self.peak] == self.table.totals.makespan:
                    break
                self.peak = self.peak + 1 if self.peak + 1 < self.table.shop.jobs else 0
        return self.peak if self.table.done[self.peak] >= 0 else -1

    cdef int critical_op(self, bint waiting) noexcept nogil:
        """One on the chain of causes that holds up a costly job: with `waiting`, one that waits for another job."""
        cdef int job = self.costly_job(), op = -1, cause
        cdef i64 steps = smaller(self.table.ops, 400)
        cdef Slot* slot
        if job < 0:
            return self.any_op()
        if self.table.totals.cost:
            steps = smaller(
                steps,
                (self.table.shop.job_first_op[job + 1] - self.table.shop.job_first_op[job] + 2) << geometric(
                    &self.random
                )
            )
        for op in self.table.graph.last_ops[job]:
            if self.table.slot[op].end == self.table.done[job]:
                break
        self.chain.clear()
        while op >= 0 and steps and self.table.slot[op].option >= 0:
            cause = self.table.slot[op].cause
            steps -= 1
            if not waiting or (cause >= 0 and self.table.node[cause].job != self.table.node[op].job):
                self.chain.push_back(op)
            if cause >= 0 and cause == self.table.slot[op].before and self.table.node[cause].binds:
                slot = &self.table.slot[cause]
                if slot.leave > slot.end:
                    cause = self.table.graph.follower[self.table.node[cause].first_follower]
            op = cause
        self.table.effort += self.chain.size() >> 1
        return self.any_op() if self.chain.empty() else self.chain[below(&self.random, self.chain.size())]


include "moves.pxi"
