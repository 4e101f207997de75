"""One machine with heads and tails: Jackson's preemptive bound, and an exact feasibility check after Carlier."""

cimport cython
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair

from schedfolio_core._base.common cimport MAX_TIME, NEVER, Ints, as_array, i64, read_ints, sorted_by

ctypedef pair[i64, i64] Entry

cdef enum:
    MAX_DEPTH = 2000


@cython.final
cdef class _Machine:
    cdef Ints head, length, tail, order, start
    cdef i64 count, nodes_left

    def __cinit__(self, heads, durations, tails):
        self.head = read_ints(heads, "heads", -1, -MAX_TIME, MAX_TIME)
        self.count = self.head.size()
        self.length = read_ints(durations, "durations", self.count, 0, MAX_TIME)
        self.tail = read_ints(tails, "tails", self.count, -MAX_TIME, MAX_TIME)
        if as_array(self.length).sum(dtype=float) > MAX_TIME:
            raise ValueError("the durations add up to more than the kernels can hold")

    cdef i64 longest_tail_first(self, bint preempt) noexcept nogil:
        """Schrage's rule, which is earliest deadline first. Returns the latest end plus tail."""
        cdef Ints arrivals = sorted_by(self.head), left = self.length
        cdef priority_queue[Entry] ready
        cdef i64 arrived = 0, time = -NEVER, worst = -NEVER, job
        self.order.clear()
        self.start.clear()
        while arrived < self.count or not ready.empty():
            if ready.empty():
                time = max(time, self.head[arrivals[arrived]])
            while arrived < self.count and self.head[arrivals[arrived]] <= time:
                ready.push(Entry(self.tail[arrivals[arrived]], arrivals[arrived]))
                arrived += 1
            job = ready.top().second
            if preempt and arrived < self.count and self.head[arrivals[arrived]] < time + left[job]:
                left[job] -= self.head[arrivals[arrived]] - time
                time = self.head[arrivals[arrived]]
                continue
            ready.pop()
            self.order.push_back(job)
            self.start.push_back(time)
            time += left[job]
            worst = max(worst, time + self.tail[job])
        return worst

    cdef int fits(self, i64 depth) noexcept nogil:
        """1 if every end plus tail can be at most 0, which leaves the order; 0 if not; -1 if the nodes run out."""
        if self.longest_tail_first(False) <= 0:
            return 1
        cdef i64 last = 0, first, critical, job, saved
        while self.start[last] + self.length[self.order[last]] + self.tail[self.order[last]] <= 0:
            last += 1
        # Go back through the busy stretch to a job that is less urgent than the late one: it must go before or
        # after all those that follow it.
        cdef i64 work = 0, earliest = NEVER, least_tail = self.tail[self.order[last]]
        first, critical = last, -1
        while critical < 0:
            job = self.order[first]
            work, earliest = work + self.length[job], min(earliest, self.head[job])
            if first == 0 or self.start[first - 1] + self.length[self.order[first - 1]] < self.start[first]:
                return 0
            first -= 1
            if self.tail[self.order[first]] < least_tail:
                critical = self.order[first]
        if self.longest_tail_first(True) > 0:
            return 0
        self.nodes_left -= 1
        if self.nodes_left < 0 or depth > MAX_DEPTH:
            return -1
        saved = self.head[critical]
        self.head[critical] = max(saved, earliest + work)
        cdef int behind = self.fits(depth + 1)
        self.head[critical] = saved
        if behind == 1:
            return 1
        saved = self.tail[critical]
        self.tail[critical] = max(saved, least_tail + work)
        cdef int ahead = self.fits(depth + 1)
        self.tail[critical] = saved
        return ahead if ahead else behind


def preemptive_bound(heads, durations, tails):
    """The least possible maximum of end plus tail, if jobs may be interrupted. 0 for no jobs."""
    cdef _Machine machine = _Machine(heads, durations, tails)
    cdef i64 bound
    with nogil:
        bound = machine.longest_tail_first(True) if machine.count else 0
    return bound


def sequence(releases, durations, deadlines, i64 node_limit=100_000):
    """Looks for an order that keeps every deadline.

    Returns (True, order), (False, None) with a proof that there is none, or (None, None) if the nodes ran out.
    """
    cdef _Machine machine = _Machine(releases, durations, deadlines)
    cdef int verdict
    cdef i64 job
    with nogil:
        for job in range(machine.count):
            machine.tail[job] = -machine.tail[job]
        machine.nodes_left = node_limit
        verdict = machine.fits(0)
    if verdict == 1:
        return True, as_array(machine.order)
    return (False if verdict == 0 else None), None
