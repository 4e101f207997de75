"""Earliest times under minimum and maximum lags: incremental longest paths that detect positive cycles."""

cimport cython

from schedfolio_core._base.common cimport MAX_TIME, NEVER, as_array, larger, read_ints, smaller


@cython.final
cdef class LagGraph:
    """Events that start at time 0 and move later as lags are added. A maximum lag is a negative one, backwards."""

    def __cinit__(self, i64 events):
        if not 0 <= events <= 10**8:
            raise ValueError("the number of events must lie between 0 and 100 million")
        self.tail.resize(events)
        self.queued.resize(events)
        self.clear()

    cdef void clear(self) noexcept nogil:
        self.time.assign(self.tail.size(), 0)
        self.newest.assign(self.tail.size(), -1)
        self.lags.clear()
        self.raised.clear()
        self.limit, self.longest = NEVER, 0

    cdef bint require(self, int source, int target, i64 length) noexcept nogil:
        self.lags.push_back(Lag(source, target, self.newest[source], length))
        self.newest[source] = self.lags.size() - 1
        self.effort += 1
        # Any new cycle runs through this lag, so a positive one shows when the source itself would have to move.
        return self.time[source] + length <= self.time[target] or self.lift(target, self.time[source] + length, source)

    cdef bint lift(self, int node, i64 time, int barred) noexcept nogil:
        cdef size_t head = 0
        cdef int index
        cdef bint holds = time <= self.time[node] or raise_time(self, node, time, barred)
        while head < self.queue.size():
            node = self.queue[head]
            head += 1
            self.queued[node] = False
            index = self.newest[node]
            while holds and index >= 0:
                time = self.time[node] + self.lags[index].length
                if time > self.time[self.lags[index].target]:
                    holds = raise_time(self, self.lags[index].target, time, barred)
                index = self.lags[index].next
        self.effort += head
        self.queue.clear()
        return holds

    cdef void undo(self, Mark mark) noexcept nogil:
        while self.lags.size() > mark.lags:
            self.newest[self.lags.back().source] = self.lags.back().next
            self.lags.pop_back()
        while self.raised.size() > mark.raised:
            self.time[self.raised.back().node] = self.raised.back().time
            self.raised.pop_back()
        self.longest = mark.longest

    def add(self, i64 source, i64 target, i64 lag):
        """Requires time[target] ≥ time[source] + lag. If that contradicts the other lags: False, and no change."""
        if not (0 <= source < <i64>self.time.size() and 0 <= target < <i64>self.time.size()):
            raise IndexError(f"the events are 0 to {<i64>self.time.size() - 1}, not {source} and {target}")
        if not -MAX_TIME <= lag <= MAX_TIME:
            raise ValueError(f"the lag {lag} is out of range")
        cdef Mark before = self.mark()
        if self.require(source, target, lag):
            self.raised.clear()
            return True
        self.undo(before)
        return False

    def times(self):
        """The earliest time of each event."""
        return as_array(self.time)


cdef inline bint raise_time(LagGraph graph, int node, i64 time, int barred) noexcept nogil:
    if node == barred or time + graph.tail[node] > graph.limit:
        return False
    graph.raised.push_back(Raised(node, graph.time[node]))
    graph.time[node] = time
    graph.longest = max(graph.longest, time + graph.tail[node])
    if not graph.queued[node]:
        graph.queued[node] = True
        graph.queue.push_back(node)
    return True


def longest_paths(times, sources, targets, lags):
    cdef Ints reached = read_ints(times, "times", -1, -NEVER, NEVER)
    cdef Ints source = read_ints(sources, "sources", -1, 0, <i64>reached.size() - 1)
    cdef Ints target = read_ints(targets, "targets", source.size(), 0, <i64>reached.size() - 1)
    cdef Ints lag = read_ints(lags, "lags", source.size(), -MAX_TIME, MAX_TIME)
    cdef size_t arc
    for arc in range(source.size()):
        reached[target[arc]] = smaller(larger(reached[target[arc]], reached[source[arc]] + lag[arc]), NEVER)
    return as_array(reached)
