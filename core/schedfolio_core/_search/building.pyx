"""Fills a timetable from nothing, by any rule between a dispatcher's and a fixed list."""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport MAX_TIME, NEVER, Ints, below, read_floats, read_ints
from schedfolio_core._search.queues cimport Queues
from schedfolio_core._timing.timetable cimport REJECTED, Slot, Taste, Timetable

cdef enum:
    OTHER_OPTIONS = 8  # tries with random options, for a bundle that stands in its own way
    LOOK_BACK = 4  # usual durations
    PLACED = -1  # in place of a count of blockers


cdef struct Rule:
    double for_start, for_slack, for_changeover, for_setup


def build(
    Timetable table not None, bias, latest=None, double for_slack=0, double for_changeover=0, double for_setup=0,
    taste=(0, 0, 0, 0), option=None, hold=None, saving=None, rejected=None, uint64_t seed=0, Queues queues=None,
    kept=None,
):
    cdef Builder builder = Builder(table)
    builder.bias, builder.latest = (
        read_floats(bias, "bias", table.ops), read_floats(bias if latest is None else latest, "latest", table.ops)
    )
    builder.rule = Rule(latest is not None or queues is not None, for_slack, for_changeover, for_setup)
    builder.queues, builder.random = queues, seed
    if queues is not None and queues.table is not table:
        raise ValueError("the queues are those of another timetable")
    if kept is not None:
        builder.kept, builder.is_keeping = read_ints(kept, "kept", len(kept), 0, table.ops - 1), True
    builder.hold = Ints(table.ops, 0) if hold is None else read_ints(hold, "hold", table.ops, 0, MAX_TIME)
    builder.rejected = (
        Ints(table.shop.jobs, 0) if rejected is None else read_ints(rejected, "rejected", table.shop.jobs, 0, 1)
    )
    cdef Ints wished = Ints(table.ops, -1) if option is None else table.shop.read_options(option, -1)
    cdef Ints saved = Ints(table.ops, 0) if saving is None else read_ints(saving, "saving", table.ops, 0, MAX_TIME)
    cdef bint built = False
    with table:
        table.taste = Taste(taste[0], taste[1], taste[2], taste[3])
        table.wished_option, table.saving = wished, saved
        with nogil:
            built = builder.run()
            table.wished_option.assign(table.ops, -1)
            table.detour.assign(table.shop.machines, 0)
            table.pull_until = NEVER
    return built


cdef class Builder:
    cdef Timetable table
    cdef vector[double] bias, latest
    cdef Rule rule
    cdef Queues queues
    cdef bint is_keeping
    cdef Ints kept
    cdef uint64_t random
    cdef Ints hold, rejected, blockers, unplaced  # `blockers` by bundle, and `unplaced` bundles by job
    cdef Ints looked  # by operation: gaps before this time were no use to it, so its key need not try them again
    cdef priority_queue[pair[double, int]] ready  # the largest first, so keys are negated
    cdef vector[int] starved  # bundles that wait for a material to be made

    def __cinit__(self, Timetable table):
        self.table = table

    cdef bint run(self) noexcept nogil:
        cdef int op, index, job
        cdef double key
        cdef bint forced = False
        self.table.clear()
        self.table.pull_until, self.table.limit, self.table.patience = -1, INFINITY, 3
        self.table.reserve_pins(0, self.table.ops)
        if not self.table.settle(NEVER):
            self.table.clear()
        for job in range(self.table.shop.jobs):
            if self.rejected[job] and not self.reject(job):
                return False
        self.blockers.assign(self.table.ops, 0)
        self.looked.assign(self.table.ops, 0)
        self.unplaced.assign(self.table.shop.jobs, 0)
        for op in range(self.table.ops):
            job = self.table.node[op].job
            self.table.slot[op].hold = self.hold[op]
            self.unplaced[job] += self.table.node[op].bundle == op
            for index in range(self.table.node[op].first_link, self.table.node[op].stop_link):
                self.blockers[self.table.node[op].bundle] += (
                    self.table.graph.earlier[index] < self.table.node[op].bundle
                )
            if self.table.node[op].first_link == self.table.node[op].stop_link:
                self.blockers[self.table.node[op].bundle] += (
                    self.table.shop.job_first_earlier[job + 1] - self.table.shop.job_first_earlier[job]
                )
        if self.queues is not None:
            self.queues.open()
        if self.is_keeping:
            self.keep()
        for op in range(self.table.ops):
            if self.table.node[op].bundle == op and not self.blockers[op]:
                self.enqueue(op)
        while not self.ready.empty() or not self.starved.empty():
            if self.ready.empty():
                self.enqueue(self.starved.front())
                self.starved.erase(self.starved.begin())
                forced = True
            key, op = -self.ready.top().first, self.ready.top().second
            self.ready.pop()
            op = -op
            if self.table.done[self.table.node[op].job] == REJECTED:
                continue
            if self.queues is not None:
                self.queues.join(op)
            if self.rule.for_start and not self.ready.empty():
                key = self.key_of(op)
                if key > -self.ready.top().first:
                    self.ready.push(pair[double, int](-key, -op))
                    continue
            if not forced and self.is_starved(op):
                self.starved.push_back(op)
                continue
            forced = False
            if self.place(op):
                self.release(op)
            elif not self.reject(self.table.node[op].job):
                return False
        self.table.begin()
        return self.table.is_full()

    cdef void keep(self) noexcept nogil:
        """Places those that are kept, and frees the others of their options. One that fails loses its hold too."""
        cdef int op
        for op in self.kept:
            if self.table.node[op].bundle != op or self.table.done[self.table.node[op].job] == REJECTED:
                continue
            if not self.blockers[op] and self.place(op):
                self.release(op)
        for op in range(self.table.ops):
            if self.blockers[self.table.node[op].bundle] != PLACED:
                self.table.wished_option[op] = -1
        for op in self.kept:
            if self.blockers[self.table.node[op].bundle] != PLACED:
                self.table.slot[op].hold = 0
        self.is_keeping = False

    cdef double key_of(self, int op) noexcept nogil:
        cdef Slot found
        self.table.effort += 4
        if not self.rule.for_start:
            return self.bias[op]
        if self.table.slot[op].option >= 0:
            return self.table.slot[op].start + self.bias[op]
        if not self.table.find(op, self.looked[op], &found):
            return self.bias[op]
        self.looked[op] = found.start - LOOK_BACK * self.table.graph.usual_duration
        cdef double key = found.start + self.bias[op] + self.rule.for_slack * max(self.latest[op] - found.start, 0)
        key += self.rule.for_setup * (found.start - found.begin)
        if self.queues is not None:
            key += self.queues.forbearance(op, &found)
        if found.cell >= 0:
            key += self.rule.for_changeover * self.table.shop.changeover_time[found.cell]
        return key

    cdef void enqueue(self, int op) noexcept nogil:
        """A job's first steps join the queues only when their time comes, as the job may be released much later."""
        if self.queues is not None and self.table.node[op].first_link < self.table.node[op].stop_link:
            self.queues.join(op)
        self.ready.push(pair[double, int](-self.key_of(op), -op))

    cdef bint is_starved(self, int first) noexcept nogil:
        """Whether a step lacks, on every option, a material that other steps make."""
        cdef int op, option, flow
        cdef bint lacks, made = False
        for op in range(first, self.table.bundle_stop(first) if not self.table.stock.empty() else first):
            lacks = self.table.slot[op].option < 0
            for option in range(self.table.shop.op_first_option[op], self.table.shop.op_first_option[op + 1]):
                lacks &= self.table.lacks_material(option)
                for flow in range(
                    self.table.shop.option_first_flow[option], self.table.shop.option_first_flow[option + 1]
                ):
                    made |= self.table.graph.material_is_made[self.table.shop.flow_material[flow]]
            if lacks and made:
                return True
        return False

    cdef bint place(self, int first) noexcept nogil:
        """In the gaps; or else after all the others; or else with other options."""
        cdef int attempt, op, least
        for attempt in range(2 + OTHER_OPTIONS):
            for op in range(first, self.table.bundle_stop(first) if attempt >= 2 else first):
                least = self.table.shop.op_first_option[op]
                self.table.wished_option[op] = (
                    least + below(&self.random, self.table.shop.op_first_option[op + 1] - least)
                )
                self.table.saving[op] = self.table.shop.random_saving(self.table.wished_option[op], &self.random)
            self.table.begin()
            if (
                self.table.insert_bundle(first, self.table.latest_finish if attempt & 1 else 0)
                and self.table.settle(NEVER)
            ):
                return True
            self.table.rollback()
        return False

    cdef void release(self, int first) noexcept nogil:
        cdef int stop = self.table.bundle_stop(first), job = self.table.node[first].job, op, index, later
        cdef bint makes = False
        self.blockers[first] = PLACED
        for op in range(first, stop):
            if self.queues is not None:
                self.queues.leave(op)
            makes |= self.table.way[self.table.slot[op].option].has_flows
            for index in range(self.table.node[op].first_follower, self.table.node[op].stop_follower):
                if self.table.graph.follower[index] >= stop:
                    self.unblock(self.table.graph.follower[index])
        self.unplaced[job] -= 1
        if not self.unplaced[job]:
            for later in self.table.graph.later_jobs[job]:
                for op in self.table.graph.first_ops[later]:
                    self.unblock(op)
        index = 0
        while makes and index < <int>self.starved.size():
            if self.is_starved(self.starved[index]):
                index += 1
            else:
                self.enqueue(self.starved[index])
                self.starved.erase(self.starved.begin() + index)

    cdef void unblock(self, int op) noexcept nogil:
        op = self.table.node[op].bundle
        self.blockers[op] -= 1
        if not self.blockers[op] and not self.is_keeping:
            self.enqueue(op)

    cdef bint reject(self, int job) noexcept nogil:
        self.table.begin()
        return self.table.reject(job) and self.table.settle(NEVER)
