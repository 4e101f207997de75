"""The cheapest way for each job by itself, where resources have a price in each bucket of time."""

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport upper_bound
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport (
    MAX_TIME, Exclusive, Ints, as_array, i64, larger, read_ints, read_offsets, smaller
)
from schedfolio_core._timing.shop cimport Shop

import numpy as np


@cython.final
cdef class PricedJobs(Exclusive):
    cdef Shop shop
    cdef i64 grid, buckets, width, low, high
    cdef Ints first_clock, first_real, last_real, lane_calendar, lane_first, lane_padded
    cdef Ints parent, option_calendar, option_lead, option_done
    cdef Ints option_low, option_high, first_claim, claim_lane, claim_length
    cdef Ints job_low, job_done, choice, limit, chosen, begin
    cdef vector[double] claim_amount, price, paid, value, ready, cost, last_value

    def __cinit__(self, Shop shop not None, relaxed):
        self.shop = shop
        self.grid = read_ints([relaxed.grid], "grid", 1, 1, MAX_TIME)[0]
        self.buckets = read_ints([relaxed.buckets], "buckets", 1, 1, min(2**24, MAX_TIME // self.grid))[0]
        self.first_clock = read_offsets(relaxed.first_clock, "first_clock", -1, 1)
        cdef i64 calendars = self.first_clock.size() - 1, options = shop.option_machine.size(), index, count
        self.first_real = read_ints(relaxed.first_real, "first_real", self.first_clock.back(), 0, self.buckets)
        self.last_real = read_ints(relaxed.last_real, "last_real", self.first_clock.back(), 0, self.buckets)
        self.lane_calendar = read_ints(relaxed.lane_calendar, "lane_calendar", -1, 0, calendars - 1)
        self.parent = read_ints(relaxed.op_parent, "op_parent", shop.ops, -1, shop.ops - 1)
        self.option_calendar = read_ints(relaxed.option_calendar, "option_calendar", options, 0, calendars - 1)
        self.option_lead = read_ints(relaxed.option_lead, "option_lead", options, 0, MAX_TIME)
        self.option_done = read_ints(relaxed.option_done, "option_done", options, 0, MAX_TIME)
        self.option_low = read_ints(relaxed.option_low, "option_low", options, 0, MAX_TIME)
        self.option_high = read_ints(relaxed.option_high, "option_high", options, 0, MAX_TIME)
        self.first_claim = read_offsets(relaxed.first_claim, "first_claim", options + 1, 0)
        count = self.first_claim.back()
        self.claim_lane = read_ints(relaxed.claim_lane, "claim_lane", count, 0, <i64>self.lane_calendar.size() - 1)
        self.claim_length = read_ints(relaxed.claim_length, "claim_length", count, 1, MAX_TIME)
        self.claim_amount = np.asarray(relaxed.claim_amount, dtype=float).reshape(count)
        self.job_done = read_ints(relaxed.job_earliest, "job_earliest", shop.jobs, 0, MAX_TIME)
        self.job_low = read_ints(relaxed.job_low, "job_low", shop.jobs, 0, self.buckets)
        self.check_structure()
        self.lane_first.assign(1, 0)
        for index in self.lane_calendar:
            self.lane_padded.push_back(2 * self.lane_first.back() + 4 * self.lane_padded.size())
            self.lane_first.push_back(self.lane_first.back() + self.clocks(index))
        self.price.resize(2 * self.lane_first.back() + 4 * self.lane_padded.size())
        self.paid.resize(self.price.size())
        self.cost.resize(self.buckets + 2)
        self.last_value.resize(shop.jobs)
        self.chosen.resize(shop.ops)
        self.begin.resize(shop.ops)

    cdef void check_structure(self) except *:
        cdef i64 index, claim
        for index in range(self.shop.ops):
            if self.parent[index] >= 0 and (
                self.parent[index] <= index or self.shop.op_job[self.parent[index]] != self.shop.op_job[index]
            ):
                raise ValueError("a parent must be a later operation of the same job")
        for index in range(<i64>self.option_calendar.size()):
            if self.clocks(self.option_calendar[index]) > self.buckets:
                raise ValueError("a calendar has more open buckets than there are buckets")
            for claim in range(self.first_claim[index], self.first_claim[index + 1]):
                if self.lane_calendar[self.claim_lane[claim]] != self.option_calendar[index]:
                    raise ValueError("a claim's lane must have its option's calendar")

    cdef inline i64 clocks(self, i64 calendar) noexcept nogil:
        """Its buckets of open time. One more entry stands for all later time, which is free."""
        return self.first_clock[calendar + 1] - self.first_clock[calendar] - 1

    def solve(self, prices):
        cdef const double[::1] given = np.ascontiguousarray(prices, dtype=float).reshape(self.lane_first.back())
        usage = np.zeros(self.lane_first.back())
        cdef double[::1] used = usage
        cdef double total = 0, value
        cdef i64 lane, index, job, count
        with self, nogil:
            for lane in range(<i64>self.lane_calendar.size()):
                count = self.clocks(self.lane_calendar[lane])
                for index in range(2 * count + 3):
                    value = given[self.lane_first[lane] + index] if index < count else 0
                    self.price[self.lane_padded[lane] + index] = value
                    self.paid[self.lane_padded[lane] + index + 1] = self.paid[self.lane_padded[lane] + index] + value
            for job in range(self.shop.jobs):
                value = self.cheapest(job)
                if 0 <= self.shop.job_reject_cost[job] < value:
                    value = self.shop.job_reject_cost[job]
                elif value < INFINITY:
                    self.trace(job, used)
                total += value
        return total, usage

    def places(self):
        with self:
            return as_array(self.chosen), as_array(self.begin)

    cdef inline double completion_cost(self, i64 job, i64 bucket) noexcept nogil:
        cdef i64 done = larger(bucket * self.grid, self.job_done[job]), late = done - self.shop.job_due[job]
        cdef double cost = <double>self.shop.job_flow_rate[job] * larger(done - self.shop.job_release[job], 0)
        if late > 0:
            cost += <double>self.shop.job_tardiness_rate[job] * late + self.shop.job_late_cost[job]
        return cost

    cdef double cheapest(self, i64 job) noexcept nogil:
        """No price is negative, so completions that by themselves cost more than the best path need no look."""
        cdef double best = self.last_value[job] * 1.05, cost
        cdef i64 bucket, ops = self.shop.job_first_op[job + 1] - self.shop.job_first_op[job]
        self.low = self.high = self.job_low[job]
        while True:
            while self.high < self.buckets and self.completion_cost(job, self.high + 1) < best:
                self.high += 1
            self.pass_forward(job)
            best = INFINITY
            for bucket in range(self.width):
                cost = self.ready[ops * self.width + bucket] + self.completion_cost(job, self.low + bucket)
                if cost < best:
                    best, self.limit[ops] = cost, bucket
            if self.high == self.buckets or best <= self.completion_cost(job, self.high + 1):
                self.last_value[job] = best
                return best

    cdef void pass_forward(self, i64 job) noexcept nogil:
        """A row of `ready` has the cheapest way for all before an operation to be done by each bucket."""
        cdef i64 first = self.shop.job_first_op[job]
        cdef i64 ops = self.shop.job_first_op[job + 1] - first, op, option, bucket, lag
        cdef i64 width = self.high - self.low + 1
        cdef double* ready
        cdef i64* choice
        self.width = width
        self.ready.assign((ops + 1) * width, 0)
        self.choice.resize(ops * width)
        self.limit.resize(ops + 1)
        for op in range(ops):
            self.value.assign(width, INFINITY)
            choice = &self.choice[op * width]
            for option in range(self.shop.op_first_option[first + op], self.shop.op_first_option[first + op + 1]):
                self.try_option(option, &self.ready[op * width], choice)
            for bucket in range(1, width):
                if self.value[bucket] >= self.value[bucket - 1]:
                    self.value[bucket], choice[bucket] = self.value[bucket - 1], choice[bucket - 1]
            ready, lag = &self.ready[self.parent_row(first + op, first, ops) * width], self.lag(first + op)
            for bucket in range(width):
                ready[bucket] += self.value_by(bucket, lag)

    cdef inline i64 parent_row(self, i64 op, i64 first, i64 ops) noexcept nogil:
        return ops if self.parent[op] < 0 else self.parent[op] - first

    cdef inline i64 lag(self, i64 op) noexcept nogil:
        return 0 if self.parent[op] < 0 else self.shop.op_transfer[self.parent[op]] // self.grid

    cdef inline i64 before_lag(self, i64 bucket, i64 lag) noexcept nogil:
        return bucket if self.low + bucket == self.buckets else bucket - lag

    cdef inline double value_by(self, i64 bucket, i64 lag) noexcept nogil:
        bucket = self.before_lag(bucket, lag)
        if bucket < 0:
            return INFINITY
        return self.value[bucket]

    cdef void try_option(self, i64 option, double* ready, i64* choice) noexcept nogil:
        cdef i64 calendar = self.option_calendar[option], count = self.clocks(calendar), clock, claim, start, end
        cdef i64* first_real = &self.first_real[self.first_clock[calendar]]
        cdef i64* last_real = &self.last_real[self.first_clock[calendar]]
        cdef i64 lead = (self.option_lead[option] + self.grid - 1) // self.grid
        cdef i64 done = self.option_done[option] // self.grid
        cdef i64 low = smaller(self.option_low[option], count), high = smaller(self.option_high[option], count)
        if first_real[count] > self.high:
            high = smaller(high, upper_bound(first_real, first_real + count + 1, self.high) - first_real - 1 - done)
        cdef double* cost = self.cost.data()
        cdef double* value = self.value.data()
        cdef double total
        for clock in range(low, high + 1):
            cost[clock] = self.shop.option_cost[option]
        for claim in range(self.first_claim[option], self.first_claim[option + 1]):
            self.add_claim(claim, count, low, high)
        for clock in range(low, high + 1):
            start = smaller(last_real[smaller(clock + lead, count)], self.high) - self.low
            end = larger(first_real[smaller(clock + done, count)] - self.low, 0)
            if start >= 0 and end < self.width:
                total = ready[start] + cost[clock]
                if total < value[end]:
                    value[end], choice[end] = total, option << 32 | clock

    cdef void add_claim(self, i64 claim, i64 count, i64 low, i64 high) noexcept nogil:
        """The least that it pays from anywhere in each bucket: from an edge, or so that it ends on one."""
        cdef double* price = &self.price[self.lane_padded[self.claim_lane[claim]]]
        cdef double* paid = &self.paid[self.lane_padded[self.claim_lane[claim]]]
        cdef double* cost = self.cost.data()
        cdef i64 whole = smaller(self.claim_length[claim] // self.grid, count), clock
        cdef double part = <double>(self.claim_length[claim] % self.grid) / self.grid, amount = self.claim_amount[claim]
        cdef double edge, bend, far
        if self.grid == 1:
            for clock in range(low, high + 1):
                cost[clock] += amount * (paid[clock + whole] - paid[clock])
            return
        for clock in range(low, high + 1):
            edge = paid[clock + whole] + part * price[clock + whole] - paid[clock]
            bend = paid[clock + whole + 1] - paid[clock + 1] + part * price[clock]
            far = paid[clock + whole + 1] - paid[clock + 1] + part * price[clock + whole + 1]
            cost[clock] += amount * min(edge, min(bend, far))

    cdef void trace(self, i64 job, double[::1] used) noexcept nogil:
        cdef i64 first = self.shop.job_first_op[job], ops = self.shop.job_first_op[job + 1] - first, op, bucket
        cdef i64 option, clock, claim, calendar, count
        for op in range(ops - 1, -1, -1):
            bucket = self.before_lag(self.limit[self.parent_row(first + op, first, ops)], self.lag(first + op))
            option, clock = (
                self.choice[op * self.width + bucket] >> 32, self.choice[op * self.width + bucket] & 0xFFFFFFFFLL
            )
            calendar = self.option_calendar[option]
            count = self.clocks(calendar)
            bucket = smaller(clock + (self.option_lead[option] + self.grid - 1) // self.grid, count)
            self.limit[op] = smaller(self.last_real[self.first_clock[calendar] + bucket], self.high) - self.low
            self.chosen[first + op], self.begin[first + op] = option, (self.low + self.limit[op]) * self.grid
            for claim in range(self.first_claim[option], self.first_claim[option + 1]):
                self.use(claim, clock, count, used)

    cdef void use(self, i64 claim, i64 clock, i64 count, double[::1] used) noexcept nogil:
        cdef double* price = &self.price[self.lane_padded[self.claim_lane[claim]]]
        cdef i64 whole = smaller(self.claim_length[claim] // self.grid, count)
        cdef double part = <double>(self.claim_length[claim] % self.grid) / self.grid, begin = clock, end
        cdef double bend = (1 - part) * (price[clock + whole] - price[clock])
        cdef double far = bend + part * (price[clock + whole + 1] - price[clock])
        if self.grid > 1 and min(bend, far) < 0:
            begin += 1 if far < bend else 1 - part
        end = begin + whole + part
        while clock < count and clock < end:
            used[self.lane_first[self.claim_lane[claim]] + clock] += self.claim_amount[claim] * (
                min(end, clock + 1.0) - max(begin, <double>clock)
            )
            clock += 1
