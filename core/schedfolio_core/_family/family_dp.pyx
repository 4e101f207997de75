"""The exact dynamic programme for family scheduling.

A state is the number of jobs done in each family and the last family. Its cost to go is a piecewise-linear function of
the time, in general not convex. Some optimal schedule has whole ticks for all its times, so the function is needed at
whole ticks only: a piece is a first tick, a value and a slope, all integers, and the number of pieces does not depend
on how fine the ticks are.
"""

cimport cython
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport MAX_TIME, NEVER, Exclusive, Ints, as_array, i64
from schedfolio_core._family.families cimport Families


cdef struct Piece:
    i64 time, value, slope  # a value of NEVER, with no slope, stands for times that are cut off

ctypedef vector[Piece] Function


cdef struct Reach:
    i64 earliest, latest, least_cost  # of arriving in a state


cdef inline i64 at(const Piece& piece, i64 time) noexcept nogil:
    return piece.value + piece.slope * (time - piece.time)


cdef inline void extend(Function& function, i64 time, i64 value, i64 slope) noexcept nogil:
    if function.empty() or function.back().slope != slope or at(function.back(), time) != value:
        function.push_back(Piece(time, value, slope))


cdef void shift(const Function& source, i64 delay, i64 extra, i64 first, i64 last, Function& result) noexcept nogil:
    """result(t) = source(t + delay) + extra, from `first` to `last`."""
    cdef size_t index = 0
    cdef i64 time
    result.clear()
    while index + 1 < source.size() and source[index + 1].time <= first + delay:
        index += 1
    while index < source.size() and (result.empty() or source[index].time <= last + delay):
        time = first + delay if result.empty() else source[index].time
        result.push_back(Piece(time - delay, NEVER, source[index].slope))
        if source[index].value < NEVER:
            result.back().value = at(source[index], time) + extra
        index += 1


cdef void lower(const Function& one, const Function& other, i64 last, Function& result) noexcept nogil:
    """The lower envelope of two functions that begin at the same time."""
    cdef size_t i = 0, j = 0
    cdef i64 time = one[0].time, stop, low, high, crossing
    cdef Piece under, over
    result.clear()
    while time <= last:
        stop = last + 1
        if i + 1 < one.size():
            stop = min(stop, one[i + 1].time)
        if j + 1 < other.size():
            stop = min(stop, other[j + 1].time)
        under, over = one[i], other[j]
        low, high = at(under, time), at(over, time)
        if high < low or (high == low and over.slope < under.slope):
            under, over, low, high = over, under, high, low
        extend(result, time, low, under.slope)
        if over.slope < under.slope and at(over, stop - 1) < at(under, stop - 1):
            crossing = min(time + max((high - low) // (under.slope - over.slope), 0) + 1, stop - 1)
            extend(result, crossing, at(over, crossing), over.slope)
        time = stop
        i += i + 1 < one.size() and one[i + 1].time <= time
        j += j + 1 < other.size() and other[j + 1].time <= time


@cython.final
cdef class FamilyTable(Exclusive):
    """The cost to go of every state. State number = (counts in mixed radix, first family lowest) * families + last.

    With `until`, each function holds from time 0 up to `until` at least. Without it, each holds only at the times
    that a schedule starting at 0 can reach, and is cut off where no schedule can stay at or under `cutoff`.
    """

    cdef Families problem
    cdef Ints stride
    cdef vector[Function] to_go, starting  # `starting`: by family, the cost from the start of its next job on
    cdef vector[Reach] reach
    cdef Function tardy, candidate, best, merged
    cdef i64 cutoff, until, reached
    cdef readonly i64 left, pieces, effort  # `left`: the combinations of counts that are still to do

    def __cinit__(self, Families problem not None, cutoff=None, until=None):
        self.problem = problem
        self.cutoff = NEVER - 1 if cutoff is None or until is not None else cutoff
        self.until = -1 if until is None else until
        if until is not None and not 0 <= self.until <= MAX_TIME:
            raise ValueError("`until` is out of range")
        combinations = 1
        for family in range(problem.count):
            self.stride.push_back(combinations)
            combinations *= problem.first_job[family + 1] - problem.first_job[family] + 1
            if combinations * problem.count > 10**9:
                raise MemoryError("the dynamic programme would have more than a billion states")
        self.left = combinations
        self.to_go.resize(combinations * problem.count)
        self.reach.assign(combinations * problem.count, Reach(NEVER, -1, NEVER))
        self.starting.resize(problem.count)

    def advance(self, i64 effort):
        """Computes for so much effort. Returns whether the table is complete."""
        cdef i64 stop = self.effort + effort
        with self, nogil:
            while self.left and self.effort < stop:
                if self.reached < self.left:
                    self.spread(self.reached)
                    self.reached += 1
                else:
                    self.left -= 1
                    self.solve(self.left)
                self.effort += 5 * self.problem.count
        return self.left == 0

    def function(self, i64 state):
        """The state's pieces, as rows of first tick, value and slope. None at all if it is cut off altogether."""
        if not 0 <= state < <i64>self.to_go.size():
            raise IndexError(f"there is no state {state}")
        return self.export(state, state + 1)[1]

    def functions(self):
        """Offsets by state, and the pieces of all states."""
        return self.export(0, self.to_go.size())

    cdef tuple export(self, i64 first, i64 stop):
        cdef Ints offsets = Ints(1), flat
        cdef Piece piece
        with self:
            for state in range(first, stop):
                for piece in self.to_go[state]:
                    flat.push_back(piece.time)
                    flat.push_back(piece.value)
                    flat.push_back(piece.slope)
                offsets.push_back(flat.size() // 3)
        return as_array(offsets), as_array(flat).reshape(-1, 3)

    cdef inline i64 next_job(self, i64 counts, i64 family) noexcept nogil:
        """-1 if the family is finished."""
        cdef i64 size = self.problem.first_job[family + 1] - self.problem.first_job[family]
        cdef i64 done = counts // self.stride[family] % (size + 1)
        return self.problem.first_job[family] + done if done < size else -1

    cdef void spread(self, i64 counts) noexcept nogil:
        """The forward pass: carries the reachable times and the least cost so far to the next states."""
        cdef i64 families = self.problem.count, last, family, job, time, cost, earliest
        cdef Reach here
        cdef Reach* there
        for last in range(families):
            if self.until >= 0:  # any state may be entered at any time, even one that no schedule reaches
                there = &self.reach[counts * families + last]
                there[0] = Reach(0, max(there.latest, self.until), 0)
        for family in range(families):
            job = self.next_job(counts, family)
            if job < 0:
                continue
            there = &self.reach[(counts + self.stride[family]) * families + family]
            for last in range(-(counts == 0), families):
                here = Reach(0, 0, 0) if last < 0 else self.reach[counts * families + last]
                if here.least_cost > self.cutoff:
                    continue
                time = self.problem.changeover_time[last * families + family] if last >= 0 else 0
                cost = self.problem.changeover_cost[last * families + family] if last >= 0 else 0
                earliest = here.earliest + time + self.problem.shortest[job]
                there.earliest = min(there.earliest, earliest)
                there.latest = max(there.latest, here.latest + time + self.problem.longest[job])
                cost += here.least_cost + self.problem.job_cost(job, self.problem.longest[job], earliest)
                there.least_cost = min(there.least_cost, cost)

    cdef void solve(self, i64 counts) noexcept nogil:
        cdef i64 families = self.problem.count, family, last, job, cell
        cdef bint finished = True
        cdef Reach here
        for family in range(families):
            job = self.next_job(counts, family)
            self.starting[family].clear()
            finished &= job < 0
            if job >= 0:
                self.start_job(job, (counts + self.stride[family]) * families + family, self.starting[family])
        for last in range(families):
            here = self.reach[counts * families + last]
            if here.least_cost > self.cutoff:
                continue
            self.best.assign(1, Piece(here.earliest, 0 if finished else NEVER, 0))
            for family in range(families):
                if not self.starting[family].empty():
                    cell = last * families + family
                    shift(
                        self.starting[family], self.problem.changeover_time[cell], self.problem.changeover_cost[cell],
                        here.earliest, here.latest, self.candidate,
                    )
                    self.take_candidate(self.best, here.latest)
            self.keep(counts * families + last, self.cutoff - here.least_cost)

    cdef inline void take_candidate(self, Function& function, i64 last) noexcept nogil:
        lower(function, self.candidate, last, self.merged)
        function.swap(self.merged)
        self.effort += 2 + function.size() + self.candidate.size()

    cdef void keep(self, i64 state, i64 allowance) noexcept nogil:
        """Stores `best` up to where it exceeds the allowance. The cost to go never falls with time."""
        cdef size_t count = 0
        while count < self.best.size() and self.best[count].value <= allowance:
            count += 1
        if 0 < count < self.best.size():
            self.best[count].value, self.best[count].slope = NEVER, 0
            count += 1
        self.to_go[state].assign(self.best.begin(), self.best.begin() + count)
        self.pieces += count

    cdef void start_job(self, i64 job, i64 state, Function& result) noexcept nogil:
        """result(s) = the least, over the job's durations, of speed-up + tardiness + cost to go after it."""
        if self.to_go[state].empty():
            return
        cdef i64 shortest = self.problem.shortest[job], longest = self.problem.longest[job]
        cdef i64 rate = self.problem.speedup_rate[job], latest = self.reach[state].latest
        cdef i64 first = self.reach[state].earliest - shortest, last = latest - longest, jump
        cdef size_t index
        cdef bint one_tick
        self.add_tardiness(job, self.to_go[state], latest)
        shift(self.tardy, longest, 0, first, last, result)
        if shortest == longest:
            return
        shift(self.tardy, shortest, rate * (longest - shortest), first, last, self.candidate)
        self.take_candidate(result, last)
        # Between the two, only a tick at which waiting becomes dearer than speeding up can be the best completion.
        for index in range(1, self.tardy.size()):
            jump = self.tardy[index].value - at(self.tardy[index - 1], self.tardy[index].time - 1)
            if self.tardy[index - 1].value >= NEVER:
                continue
            one_tick = self.tardy[index - 1].time + 1 == self.tardy[index].time  # then its slope says nothing
            if jump > rate and (one_tick or self.tardy[index - 1].slope <= rate):
                self.aim_at(job, self.tardy[index].time - 1, self.tardy[index].value - jump, first, last, result)
            elif jump <= rate and self.tardy[index].slope > rate:
                self.aim_at(job, self.tardy[index].time, self.tardy[index].value, first, last, result)

    cdef void aim_at(self, i64 job, i64 completion, i64 value, i64 first, i64 last, Function& result) noexcept nogil:
        cdef i64 unhurried = completion - self.problem.longest[job], rate = self.problem.speedup_rate[job]
        cdef i64 begin = max(unhurried, first), stop = completion - self.problem.shortest[job] + 1
        if begin > last or stop <= begin:
            return
        self.candidate.clear()
        if begin > first:
            self.candidate.push_back(Piece(first, NEVER, 0))
        self.candidate.push_back(Piece(begin, value + rate * (begin - unhurried), rate))
        self.candidate.push_back(Piece(stop, NEVER, 0))
        self.take_candidate(result, last)

    cdef void add_tardiness(self, i64 job, const Function& source, i64 last) noexcept nogil:
        cdef i64 due = self.problem.due[job], rate = self.problem.tardiness_rate[job], stop
        cdef size_t index
        cdef Piece piece
        self.tardy.clear()
        for index in range(source.size()):
            piece = source[index]
            stop = source[index + 1].time if index + 1 < source.size() else last + 1
            if piece.value >= NEVER or piece.time < due:
                self.tardy.push_back(piece)
                if piece.value < NEVER and due < stop and rate:
                    self.tardy.push_back(Piece(due, at(piece, due), piece.slope + rate))
            else:
                self.tardy.push_back(Piece(piece.time, piece.value + rate * (piece.time - due), piece.slope + rate))
