"""The timetable: operations in lanes and profiles, under every rule of a shop, with changes that can be undone."""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport llabs
from libc.string cimport memset
from libcpp.algorithm cimport pop_heap, push_heap

from schedfolio_core._base.common cimport MAX_TIME, NEVER, as_array, larger, read_floats, read_ints, smaller, sorted_by
from schedfolio_core._base.levels cimport add_to_levels, level_at
from schedfolio_core._timing.calendars cimport Break
from schedfolio_core._timing.graph cimport TO_END, TO_RELEASE, Claim

cdef enum:
    FREE_VISITS = 3  # after so many timings in one settling, an operation only moves later, so that all comes to rest
    MOST_TRIES = 400  # for what may stand in its own way
    MOST_PAGES = 2048  # of one profile, and 16 more for each claim
    CLAIMS_PER_PAGE = 24  # where they are dense
    MOST_WOKEN = 4  # by one claim that is given up
    MOST_PAGES_READ = 4  # in which a claim is sought, to push it out, to wake it or to name it as a cause
    MOST_PASSED = 4  # by an operation that fills idle time
    STEPS_PER_QUEUED = 6  # that each operation in the queue is taken to cause
    STEPS_PER_PULLING_STEP = 7  # of those that a settling is allowed

cdef double JUST_AFTER = 2.0 ** -12

include "profiles.pxi"
include "placing.pxi"
include "settling.pxi"
include "trading.pxi"
include "inserting.pxi"


@cython.final
cdef class Timetable(Exclusive):
    def __cinit__(self, Shop shop not None, i64 most_lanes=12):
        self.shop, self.graph, self.ops = shop, Graph(shop, most_lanes), shop.ops
        self.node, self.way = self.graph.node.data(), self.graph.way.data()
        self.hoist = shop.ops + self.graph.lane_machine.size()
        self.end_of_time = 2 * shop.span + 1
        size_pages(self)
        self.signposts = 2 ** int(2 * shop.ops // larger(self.graph.lane_machine.size(), 1)).bit_length()
        self.signpost_shift = int(2 * self.graph.usual_duration).bit_length()
        self.mark.resize(self.hoist + 1)
        self.saved.resize(self.hoist + 1)
        self.saved_op.resize(self.hoist + 1)
        self.stock.resize(shop.material_stock.size())
        self.least_start.resize(shop.ops)
        self.wished_option.assign(shop.ops, -1)
        self.saving.resize(shop.ops)
        self.price.resize(shop.ops)
        self.detour.resize(shop.machines)
        self.patience, self.pull_until, self.limit, self.doubt = 3, NEVER, INFINITY, INFINITY
        self.most_gaps = NEVER
        self.most_visits = 24 if self.graph.is_coupled or shop.has_hoist else 8 if self.graph.profile_size.size() else 5
        self.clear()

    def load(self, option, start, end, leave, bint exact=True):
        """Takes over a schedule's options and order. Returns whether that order can be timed.

        With `exact` nothing starts earlier than it does there, so a valid schedule stays as it is.
        """
        cdef Ints chosen = self.shop.read_options(option, -1)
        cdef Ints starts = read_ints(start, "start", self.ops, -1, MAX_TIME)
        cdef Ints ends = read_ints(end, "end", self.ops, -1, MAX_TIME)
        cdef Ints leaves = read_ints(leave, "leave", self.ops, -1, MAX_TIME)
        cdef bint timed = False
        with self, nogil:
            timed = self.impose(chosen, starts, ends, leaves, exact)
        return timed

    def close_up(self):
        cdef int op
        cdef i64 cost
        with self, nogil:
            cost = self.cost()
            self.begin()
            self.pull_until, self.limit, self.may_evict = NEVER, INFINITY, False
            for op in range(self.ops):
                pull(self, op)
            if not settle(self, NEVER) or self.totals.breach > self.saved_totals.breach or self.cost() > cost:
                self.rollback()
            self.begin()

    def set_prices(self, price):
        with self:
            self.price = read_floats(price, "price", self.ops)
            for op in range(self.ops):
                account(self, op)

    @property
    def objective(self):
        with self:
            return self.cost()

    @property
    def breach(self):
        return self.totals.breach

    @property
    def is_complete(self):
        return self.is_full()

    def schedule(self):
        """Options, starts, ends and leaves."""
        cdef vector[Ints] columns = vector[Ints](4)
        cdef int op
        with self:
            for op in range(self.ops):
                columns[0].push_back(self.slot[op].option)
                columns[1].push_back(self.slot[op].start)
                columns[2].push_back(self.slot[op].end)
                columns[3].push_back(self.slot[op].leave)
        return as_array(columns[0]), as_array(columns[1]), as_array(columns[2]), as_array(columns[3])

    cdef void clear(self) noexcept nogil:
        cdef int index
        cdef Slot empty
        memset(&empty, 0, sizeof(Slot))
        empty.option = empty.lane = empty.move_before = empty.move_after = empty.cell = empty.cause = -1
        self.slot.assign(self.hoist + 1, empty)
        for index in range(self.ops, self.hoist + 1):
            self.slot[index].before = self.slot[index].after = index
        self.slot[self.hoist].move_before = self.slot[self.hoist].move_after = self.hoist
        self.finger.assign(self.hoist - self.ops, self.hoist)
        self.signpost.assign((self.hoist - self.ops) * self.signposts, self.hoist)
        self.profile.clear()
        self.profile.resize(self.graph.profile_size.size())
        fill_stocks(self)
        self.restocked.clear()
        self.shortage.assign(self.stock.size(), 0)
        self.done.assign(self.shop.jobs, PENDING)
        self.machine_users.assign(self.shop.machines, 0)
        self.totals, self.latest_finish = Totals(0, 0, 0, 0, 0, 0, 0, False), 0
        self.effort += 20 + self.ops // 2
        self.begin()

    cdef void begin(self) noexcept nogil:
        self.change += 1
        self.sweep += 1
        self.saved_count = 0
        self.job_journal.clear()
        self.queue.clear()
        self.saved_totals, self.pulls, self.trades_left, self.may_evict = self.totals, 0, 0, True

    cdef void rollback(self) noexcept nogil:
        cdef i64 index
        cdef int op
        cdef Slot* old
        for index in range(self.saved_count):
            op, old = self.saved_op[index], &self.saved[index]
            if books_alike(old, &self.slot[op]):
                self.slot[op] = old[0]
                continue
            if op < self.ops:
                book(self, op, False)
                if self.slot[op].option != old.option:
                    if self.slot[op].option >= 0:
                        count_user(self, self.slot[op].option, -1)
                    if old.option >= 0:
                        count_user(self, old.option, 1)
            self.slot[op] = old[0]
            if old.is_booked:
                self.slot[op].is_booked = False
                book(self, op, True)
        while not self.job_journal.empty():
            self.done[self.job_journal.back().first] = self.job_journal.back().second
            self.job_journal.pop_back()
        count_shortages(self)
        self.effort += 2 + self.saved_count
        self.totals = self.saved_totals
        self.begin()

    cdef Slot* edit(self, int op) noexcept nogil:
        touch(self, op)
        book(self, op, False)
        push(self, op)
        return &self.slot[op]

    cdef void queue_up(self, int op) noexcept nogil:
        pull(self, op)

    cdef bint settle(self, i64 most_steps) noexcept nogil:
        return settle(self, most_steps)

    cdef void relocate(self, int op, int option, int lane, double key) noexcept nogil:
        cdef Slot* slot = touch(self, op)
        cdef int before, index
        cdef i64 work = work_of(self, op, option)
        cdef bint stays = option == slot.option and lane == slot.lane and work == slot.work
        note(self, op).key = key
        if not self.shop.planned_cost.empty():
            slot.hold = planned_hold(self, op, key)
        self.mark[op].is_queued = False  # an entry under the old key only times it once more
        push(self, op)
        self.pulls += not self.mark[op].is_pulled
        self.mark[op].is_pulled = True
        if self.shop.has_hoist:
            unlink_move(self, op)
            before = self.slot[self.hoist].move_before
            while before != self.hoist and self.key(before) > key:
                before = self.slot[before].move_before
            link_move(self, op, before)
            if slot.move_after != self.hoist:
                push(self, slot.move_after)
        if stays and (lane < 0 or (
            (slot.before >= self.ops or self.key(slot.before) < key)
            and (slot.after >= self.ops or self.key(slot.after) > key)
        )):
            return
        book(self, op, False)
        if not self.way[slot.option].is_plain:
            wake_waiting(self, slot)
        unlink(self, op)
        if not stays:
            count_user(self, slot.option, -1)
            count_user(self, option, 1)
            slot.option, slot.work = option, work
            for index in range(self.node[op].first_follower, self.node[op].stop_follower):
                push(self, self.graph.follower[index])
        if takes_lane(self, op, option, work):
            lane = lane if lane >= 0 else self.way[option].first_lane
            link(self, op, lane, last_keyed_before(self, lane, key))
            if slot.after < self.ops:
                push(self, slot.after)

    cdef bint join(self, int op, bint joins) noexcept nogil:
        cdef int member = op
        self.edit(op).joins = joins
        if self.slot[op].before < self.ops:
            self.edit(self.slot[op].before)
        if not joins:
            return True
        if (
            self.slot[op].before >= self.ops
            or self.shop.op_load_family[self.slot[op].before] != self.shop.op_load_family[op]
        ):
            return False
        while self.slot[self.slot[member].after].joins:
            member = self.slot[member].after
        return fits_load(self, member, self.slot[member].option, self.slot[member].before)

    cdef void remove(self, int job) noexcept nogil:
        cdef int op
        for op in range(self.shop.job_first_op[job + 1] - 1, self.shop.job_first_op[job] - 1, -1):
            lift(self, op)
        set_done(self, job, PENDING)

    cdef bint reject(self, int job) noexcept nogil:
        cdef int later
        if self.done[job] == REJECTED:
            return True
        if self.shop.job_reject_cost[job] < 0:
            return False
        self.remove(job)
        set_done(self, job, REJECTED)
        for later in self.graph.later_jobs[job]:
            if not self.reject(later):
                return False
        return True

    cdef bint is_full(self) noexcept nogil:
        cdef i64 done
        for done in self.done:
            if done == PENDING:
                return False
        return True

    cdef bint find(self, int op, i64 floor, Slot* found) noexcept nogil:
        return find(self, op, floor, found, False)

    cdef bint insert_bundle(self, int op, i64 floor) noexcept nogil:
        return insert_bundle(self, op, floor)

    cdef bint insert(self, int job, i64 floor) noexcept nogil:
        cdef int op = self.shop.job_first_op[job]
        while op < self.shop.job_first_op[job + 1]:
            if not insert_bundle(self, op, floor):
                return False
            op = self.bundle_stop(op)
        return True

    cdef void reserve_pins(self, int first, int stop) noexcept nogil:
        cdef int op
        cdef Slot found
        for op in range(first, stop if self.shop.has_pins else first):
            if self.node[op].is_pinned and self.slot[op].option < 0:
                touch(self, op).least_end = self.slot[op].stay = self.slot[op].until = 0
                if find(self, op, 0, &found, True):
                    found.is_reserved = True
                    put(self, op, &found)

    cdef bint lacks_material(self, int option) noexcept nogil:
        cdef i64 flow
        for flow in range(self.shop.option_first_flow[option], self.shop.option_first_flow[option + 1]):
            if (
                self.shop.flow_amount[flow] < 0
                and self.stock[self.shop.flow_material[flow]].back().free < -self.shop.flow_amount[flow]
            ):
                return True
        return False

    cdef bint impose(
        self, const Ints& option, const Ints& start, const Ints& end, const Ints& leave, bint exact
    ) noexcept nogil:
        cdef Ints order = sorted_by(start)
        cdef i64 index, visits = self.most_visits, job
        cdef int op
        self.clear()
        for job in range(self.shop.jobs):
            for op in range(self.shop.job_first_op[job], self.shop.job_first_op[job + 1]):
                if option[op] < 0:
                    if self.shop.job_reject_cost[job] < 0:
                        return False
                    set_done(self, job, REJECTED)
        for index in range(self.ops):
            op = order[index]
            if self.done[self.node[op].job] != REJECTED:
                lay(self, op, option[op], larger(start[op], 0), end[op], leave[op], exact)
        self.most_visits, self.pull_until, self.limit = 10 * visits, NEVER, INFINITY
        for op in range(self.ops):
            if self.slot[op].option >= 0:
                complete(self, op)
        cdef bint timed = settle(self, NEVER)
        self.most_visits = visits
        for op in range(self.ops):
            self.latest_finish = larger(self.latest_finish, self.slot[op].finish)
            self.slot[op].hold = larger(planned_hold(self, op, self.slot[op].start), hold_for_date(self, op))
        if not timed:
            self.clear()
        self.begin()
        return timed

    cdef void fence(self, i64 since, i64 until) noexcept nogil:
        cdef int op
        cdef Slot* slot
        for op in range(self.ops):
            slot = &self.slot[op]
            if not lies_within(self, slot, since, until):
                slot.hold = slot.start
            elif since:
                slot.hold = larger(slot.hold, since + slot.start - slot.begin + change_time(self, slot.cell))

    cdef bint keeps_within(self, i64 since, i64 until) noexcept nogil:
        cdef i64 index
        cdef Slot* old
        cdef Slot* slot
        for index in range(self.saved_count):
            old, slot = &self.saved[index], &self.slot[self.saved_op[index]]
            if books_alike(old, slot):
                continue
            if not (lies_within(self, old, since, until) and lies_within(self, slot, since, until)):
                return False
        return True

    cdef i64 cost(self) noexcept nogil:
        cdef i64 job
        if self.totals.peaks_are_stale:
            self.totals.makespan = self.totals.worst = 0
            for job in range(self.shop.jobs):
                self.totals.makespan = larger(self.totals.makespan, self.done[job])
            for job in range(self.shop.jobs if self.graph.has_max_tardiness else 0):
                if self.done[job] >= 0:
                    self.totals.worst = larger(
                        self.totals.worst,
                        self.shop.job_max_tardiness_rate[job] * (self.done[job] - self.shop.job_due[job])
                    )
            self.totals.peaks_are_stale = False
            self.effort += self.shop.jobs >> 3
        return self.totals.cost + self.shop.makespan_rate * self.totals.makespan + self.totals.worst

    cdef bint is_consistent(self) noexcept nogil:
        """Whether the running totals and the lanes of a complete, settled timetable agree with a recomputation."""
        cdef vector[Ints] columns = vector[Ints](4)
        cdef Slot* slot
        cdef int op
        for op in range(self.ops):
            slot = &self.slot[op]
            columns[0].push_back(slot.option)
            columns[1].push_back(slot.start)
            columns[2].push_back(slot.end)
            columns[3].push_back(slot.leave)
            if slot.option >= 0 and slot.is_booked == self.way[slot.option].is_plain:
                return False
            if slot.option >= 0 and slot.lane >= 0 and not slot.joins and (
                self.slot[slot.before].after != op or slot.cell != cell_after(self, slot.before, op, slot.option)
                or self.slot[slot.before].finish + change_time(self, slot.cell) > slot.begin
            ):
                return False
        return self.cost() == self.shop.cost(columns[0], columns[1], columns[2], columns[3])


cdef inline bint lies_within(Timetable t, Slot* slot, i64 since, i64 until) noexcept nogil:
    """With its changeover and its tools."""
    cdef i64 begin = larger(slot.begin - change_time(t, slot.cell), 0)
    return slot.option >= 0 and since <= begin and larger(slot.finish, slot.until) <= until


cdef inline bint books_alike(Slot* one, Slot* other) noexcept nogil:
    return (
        one.start == other.start and one.option == other.option and one.is_booked == other.is_booked
        and one.end == other.end and one.leave == other.leave and one.begin == other.begin
        and one.finish == other.finish and one.until == other.until and one.cell == other.cell
    )


cdef inline i64 planned_hold(Timetable t, int op, double key) noexcept nogil:
    """Where moving costs, an operation waits for its planned start, unless it has been put ahead of that."""
    if t.shop.planned_cost.empty() or key < t.shop.planned_start[op]:
        return 0
    return larger(t.shop.planned_start[op], 0)


cdef inline i64 hold_for_date(Timetable t, int op) noexcept nogil:
    """Where it costs to be early, a last operation stays where it is, or goes back no further than its due date."""
    cdef Slot* slot = &t.slot[op]
    cdef int job = t.node[op].job
    if not (t.shop.job_earliness_rate[job] and slot.option >= 0 and op + 1 == t.shop.job_first_op[job + 1]):
        return 0
    return smaller(slot.hold, t.shop.start_to_end_at(op, slot.option, slot.work, t.shop.job_due[job]))


cdef void lay(Timetable t, int op, int option, i64 start, i64 end, i64 leave, bint exact) noexcept nogil:
    """Appends an operation to its lane with the times given, to be timed from there."""
    cdef Way* way = t.way + option
    cdef Slot* slot = &t.slot[op]
    cdef i64 work = t.shop.work_between(op, option, start, end), finish, best = 0
    cdef int lane, last
    t.saving[op] = 0 if way.is_oven else larger(way.duration - work, 0)
    slot.option, slot.work, slot.hold = option, work_of(t, op, option), start if exact else 0
    slot.start, slot.end, slot.leave = start, larger(end, start), larger(leave, larger(end, start))
    slot.begin, slot.finish = start - way.setup, slot.leave + way.hold_after
    slot.stay = slot.leave if exact and t.node[op].blocks else 0
    if takes_lane(t, op, option, slot.work):
        for lane in range(way.first_lane, way.first_lane + way.lanes):
            finish = t.slot[t.slot[t.ops + lane].before].finish
            if lane == way.first_lane or best < finish <= slot.begin or best > larger(finish, slot.begin):
                best, slot.lane = finish, lane
        last = t.slot[t.ops + slot.lane].before
        slot.joins = way.is_oven and t.slot[last].start == start and fits_load(t, op, option, last)
        link(t, op, slot.lane, last)
        signpost_at(t, slot.lane, start)[0] = op
    if t.shop.has_hoist:
        link_move(t, op, t.slot[t.hoist].move_before)
    count_user(t, option, 1)
    push(t, op)
    t.effort += 10
