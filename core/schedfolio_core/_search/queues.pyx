"""A dispatcher's view of the queues ahead, so that a bottleneck is fed before it runs dry."""

cimport cython
from libc.math cimport copysign, fabs, log1p, sqrt

from schedfolio_core._base.common cimport read_floats

cdef enum:
    STEPS_AHEAD = 8
    LONG_QUEUE = 200  # usual durations. Beyond, slack counts more, or each turn would look at the whole queue.
    MOST_OPTIONS = 8  # of a later step, whose queues are looked at


@cython.final
cdef class Queues:
    def __cinit__(self, Timetable table not None, latest, i64 calendar, worth, Foresight rule):
        cdef i64 op, option, machine, horizon = table.shop.span // 2 + 1
        if not 0 <= calendar < table.shop.machines:
            raise ValueError("the calendar must be that of a machine")
        self.table, self.calendar, self.rule, self.usual = table, calendar, rule, table.graph.usual_duration
        self.latest, self.worth = read_floats(latest, "latest", table.ops), read_floats(worth, "worth", table.ops)
        for op in range(table.ops):
            self.shortest.push_back(table.way[table.shop.op_first_option[op]].duration)
            for option in range(table.shop.op_first_option[op] + 1, table.shop.op_first_option[op + 1]):
                self.shortest[op] = min(self.shortest[op], table.way[option].duration)
        for machine in range(table.shop.machines):
            self.queue.push_back(Queue(0, 0, max(table.shop.machine_units[machine], 1), 0, 0))
            self.queue[machine].pace = (
                self.queue[machine].units * (table.shop.calendars.clock(machine, horizon) + 1) / horizon
            )

    cdef void open(self) noexcept nogil:
        cdef size_t machine
        cdef int op
        for machine in range(self.queue.size()):
            self.queue[machine].waiting = self.queue[machine].remaining = 0
        self.is_waiting.assign(self.table.ops, False)
        for op in range(self.table.ops):
            self.count(op, 0, 1)
        self.fresh_for = 0

    cdef void join(self, int op) noexcept nogil:
        if not self.is_waiting[op]:
            self.is_waiting[op] = True
            self.count(op, 1, 0)

    cdef void leave(self, int op) noexcept nogil:
        self.count(op, -self.is_waiting[op], -1)
        self.fresh_for -= 1

    cdef void count(self, int op, double waiting, double remaining) noexcept nogil:
        cdef i64 first = self.table.shop.op_first_option[op], stop = self.table.shop.op_first_option[op + 1], option
        cdef double work, length
        cdef Queue* queue
        for option in range(first, stop):
            queue = &self.queue[self.table.way[option].machine]
            work = <double>self.table.way[option].duration / (stop - first)
            queue.waiting = max(queue.waiting + waiting * work, 0)
            queue.remaining = max(queue.remaining + remaining * work, 0)
            length = queue.waiting / queue.units / self.usual
            queue.hunger = queue.remaining / queue.pace / (1 + (length / self.rule.enough) ** 2)
            self.table.detour[self.table.way[option].machine] = self.rule.for_queue * self.usual * sqrt(length)
        self.table.effort += stop - first

    cdef double feeding(self, int op, i64 work) noexcept nogil:
        """The work that it brings to hungry machines, for each tick until that gets there."""
        cdef double total = 0, distance = work + 0.14 * self.usual, hunger
        cdef i64 first, count, option, _
        cdef size_t machine
        if self.fresh_for <= 0:
            self.fresh_for, self.longest = self.queue.size(), 1
            for machine in range(self.queue.size()):
                self.longest = max(self.longest, self.queue[machine].remaining / self.queue[machine].pace)
        for _ in range(STEPS_AHEAD):
            if self.table.node[op].first_follower == self.table.node[op].stop_follower:
                break
            op = self.table.graph.follower[self.table.node[op].first_follower]
            first, hunger = self.table.shop.op_first_option[op], 0
            count = min(self.table.shop.op_first_option[op + 1] - first, MOST_OPTIONS)
            for option in range(first, first + count):
                hunger += self.queue[self.table.way[option].machine].hunger
            total += self.worth[op] * self.shortest[op] * hunger / (count * distance)
            distance += self.rule.for_distance * self.shortest[op]
            self.table.effort += 1
        total /= self.longest
        return total * sqrt(total)

    cdef double forbearance(self, int op, Slot* slot) noexcept nogil:
        cdef double feeding = self.feeding(op, slot.work), sight = self.rule.sight * self.usual
        cdef double slack = self.latest[op] - self.table.shop.calendars.clock(self.calendar, slot.start)
        cdef Queue* queue = &self.queue[self.table.way[slot.option].machine]
        cdef double patience = self.rule.patience * max(queue.waiting / (queue.units * LONG_QUEUE * self.usual), 1)
        if slack > 0:
            slack /= 1 + self.rule.for_feeding * feeding
        return (
            patience * sight * copysign(log1p(2 * fabs(slack) / sight), slack)
            - self.rule.lead * self.usual * feeding / (1 + feeding)
            + self.rule.for_waste * (slot.work - self.shortest[op])
            - self.rule.for_oven * slot.work * self.table.way[slot.option].is_oven
        )
