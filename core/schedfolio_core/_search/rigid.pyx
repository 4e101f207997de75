"""Iterated greedy for the makespan of jobs that never wait, so that one start fixes all of a job's times.

Two such jobs fit together only if the lag between their starts lies in one of a few windows. A schedule is a choice of
one window for each pair. A job is inserted where it is best while the others slide within theirs, after Bürgy and
Gröflin.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport CHECKED, MAX_TIME, Ints, as_array, below, i64, read_ints, read_order
from schedfolio_core._timing.shop cimport Shop

cdef enum:
    MOST_JOBS = 1000
    MOST_TAKEN_OUT = 5  # jobs, in one round


cdef struct Window:  # Times are doubles, which hold them exactly, have infinities, and are quick in vectors.
    double least, most


@cython.final
cdef class RigidSearch(Annealer):
    cdef Shop shop
    cdef i64 jobs
    cdef vector[Window] windows
    cdef vector[int] first_window  # by two jobs: for the lag from the first to the second
    cdef vector[double] length, release, start, best_start  # by job
    cdef Ints placed  # the jobs in the trial. What follows is by place in that list.
    cdef vector[double] lag  # by two places: the least from the first's start to the second's
    cdef vector[double] head, tail
    cdef vector[int] window, best_window, stack  # from each place to the job that is being inserted

    def __cinit__(self, Shop shop not None, uint64_t seed, order, option, offsets, releases):
        if shop.jobs > MOST_JOBS:
            raise ValueError(f"it takes at most {MOST_JOBS} jobs")
        self.shop, self.random, self.jobs = shop, seed, shop.jobs
        cdef Ints options = shop.read_options(option), offset = read_ints(offsets, "offsets", shop.ops, 0, MAX_TIME)
        cdef i64 job, other, last
        self.release = list(read_ints(releases, "releases", self.jobs, 0, MAX_TIME))
        for job in range(self.jobs):
            last = shop.job_first_op[job + 1] - 1
            self.length.push_back(offset[last] + shop.option_duration[options[last]])
            for other in range(self.jobs):
                self.add_windows(job, other, options, offset)
        self.lag.resize(self.jobs * self.jobs)
        self.tail, self.start = self.length, self.length
        self.window.resize(self.jobs)
        for job in read_order(order, "order", self.jobs):
            self.insert(job)
        self.evaluate()
        self.accept()
        self.settle()

    cdef void add_windows(self, i64 first, i64 second, const Ints& option, const Ints& offset):
        """Between the lags at which two of their operations would clash. Machines with several units never do."""
        cdef Shop shop = self.shop
        cdef vector[pair[double, double]] clashes
        cdef pair[double, double] clash
        cdef double least = -INFINITY, apart
        cdef i64 one, other, machine
        for one in range(shop.job_first_op[first], shop.job_first_op[first + 1]):
            machine = shop.option_machine[option[one]]
            for other in range(shop.job_first_op[second], shop.job_first_op[second + 1]):
                if shop.option_machine[option[other]] == machine and shop.machine_units[machine] == 1:
                    apart = offset[one] - offset[other]
                    clash.first = apart - self.spacing(other, one, option)
                    clash.second = apart + self.spacing(one, other, option)
                    clashes.push_back(clash)
        sort(clashes.begin(), clashes.end())
        self.first_window.push_back(self.windows.size())
        for clash in clashes:
            if clash.first >= least:
                self.windows.push_back(Window(least, clash.first))
            least = max(least, clash.second)
        self.windows.push_back(Window(least, INFINITY))

    cdef i64 spacing(self, i64 op, i64 later, const Ints& option):
        """From its start to that of a later one on its machine."""
        cdef Shop shop = self.shop
        cdef i64 cell = shop.changeover(shop.option_machine[option[op]], shop.op_family[op], shop.op_family[later])
        cdef i64 time = shop.option_duration[option[op]] + shop.option_hold_after[option[op]]
        if cell >= 0:
            time += shop.changeover_time[cell]
        return time + shop.option_setup[option[later]]

    def best(self):
        cdef Ints start = [int(time) for time in self.best_start]
        with self:
            return as_array(start)

    cdef void remember(self) noexcept nogil:
        self.best_start = self.start

    cdef bint propose(self) noexcept nogil:
        cdef i64 count = min(2 + below(&self.random, MOST_TAKEN_OUT - 1), self.jobs), place, other
        cdef Ints taken
        for place in range(self.jobs - 1, self.jobs - 1 - count, -1):
            other = below(&self.random, place + 1)
            taken.push_back(self.placed[other])
            self.placed[other] = self.placed[place]
        self.placed.resize(self.jobs - count)
        self.read_lags()
        for other in taken:
            self.insert(other)
        self.evaluate()
        return True

    cdef void read_lags(self) noexcept nogil:
        """From the windows in which the kept starts lie."""
        cdef i64 count = self.placed.size(), one, other
        cdef double* lag = self.lag.data()
        cdef double apart
        cdef Window* window
        for one in range(count):
            lag[one * self.jobs + one] = 0
            for other in range(one):
                window = &self.windows[self.first_window[self.placed[one] * self.jobs + self.placed[other]]]
                apart = self.start[self.placed[other]] - self.start[self.placed[one]]
                while window.most < apart:
                    window += 1
                if CHECKED and apart < window.least:
                    abort()
                lag[one * self.jobs + other], lag[other * self.jobs + one] = window.least, -window.most
        for one in range(count):
            self.lead_through(one)
        self.effort += count * count

    cdef inline void lead_through(self, i64 middle) noexcept nogil:
        """A step of Floyd and Warshall."""
        cdef i64 count = self.placed.size(), one, other
        cdef double* onwards = &self.lag[middle * self.jobs]
        cdef double* row
        cdef double lead
        for one in range(count):
            row = &self.lag[one * self.jobs]
            lead = row[middle]
            for other in range(count if lead > -INFINITY and one != middle else 0):
                row[other] = later(row[other], lead + onwards[other])
        self.effort += count * count // 30

    cdef double time_placed(self) noexcept nogil:
        """Sets the heads and tails, and returns the makespan."""
        cdef i64 count = self.placed.size(), one, other
        cdef double makespan = 0, release, tail
        cdef double* row
        self.head.assign(count, 0)
        for one in range(count):
            row, release, tail = &self.lag[one * self.jobs], self.release[self.placed[one]], 0
            for other in range(count):
                self.head[other] = later(self.head[other], release + row[other])
                tail = later(tail, row[other] + self.length[self.placed[other]])
            self.tail[one], makespan = tail, later(makespan, release + tail)
        self.effort += count * count // 10
        return makespan

    cdef void insert(self, i64 job) noexcept nogil:
        """It moves from the front to the back, only as far at a time as could shorten the longest path through it."""
        cdef i64 count = self.placed.size(), place
        cdef double best = INFINITY, head = self.release[job], tail
        self.time_placed()
        for place in range(count):
            self.window[place] = self.first_window[self.placed[place] * self.jobs + job]
        while head + self.length[job] < best:
            tail = self.length[job]
            for place in range(count):
                tail = later(tail, self.tail[place] - self.windows[self.window[place]].most)
            if head + tail < best:
                best, self.best_window = head + tail, self.window
            for place in range(count):
                self.pass_windows(place, self.tail[place] + head - best + 1)
            head = self.follow_on(head)
            self.effort += 2 + count // 4
        self.add(job)

    cdef inline void pass_windows(self, i64 place, double lag) noexcept nogil:
        """Until the new job may start so long after that one."""
        if self.windows[self.window[place]].most < lag:
            self.stack.push_back(place)
        while self.windows[self.window[place]].most < lag:
            self.window[place] += 1

    cdef double follow_on(self, double head) noexcept nogil:
        """To be later after one job is to be later after those that it follows. Returns the new job's head."""
        cdef i64 count = self.placed.size(), place, other
        cdef double least
        while not self.stack.empty():
            place = self.stack.back()
            self.stack.pop_back()
            least = self.windows[self.window[place]].least
            head = later(head, self.head[place] + least)
            for other in range(count):
                self.pass_windows(other, self.lag[other * self.jobs + place] + least)
            self.effort += 2 + count // 4
        return head

    cdef void add(self, i64 job) noexcept nogil:
        """In the best windows."""
        cdef i64 count = self.placed.size(), one, other
        cdef double* own = &self.lag[count * self.jobs]
        cdef double* row
        for one in range(count):
            own[one] = self.lag[one * self.jobs + count] = -INFINITY
        own[count] = 0
        for one in range(count):
            row = &self.lag[one * self.jobs]
            for other in range(count):
                row[count] = later(row[count], row[other] + self.windows[self.best_window[other]].least)
                own[other] = later(own[other], row[other] - self.windows[self.best_window[one]].most)
        self.effort += count * count // 8
        self.placed.push_back(job)
        self.lead_through(count)

    cdef void evaluate(self) noexcept nogil:
        self.trial_cost, self.trial_breach = <i64>self.time_placed() * self.shop.makespan_rate, 0

    cdef void accept(self) noexcept nogil:
        cdef i64 place
        for place in range(self.jobs):
            self.start[self.placed[place]] = self.head[place]


cdef inline double later(double one, double other) noexcept nogil:
    return one if one > other else other
