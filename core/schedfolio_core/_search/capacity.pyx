"""The renewable resources of a project over time."""

cimport cython
from libcpp.algorithm cimport fill

from schedfolio_core._base.common cimport MAX_TIME, larger, read_ints, read_offsets, smaller

import numpy as np

cdef enum:
    LONGEST_PACKED = 50  # the mean duration, in ticks
    MOST_TICKS = 10_000_000


@cython.final
cdef class Capacity:
    def __cinit__(self, durations, first_need, resources, amounts, sizes, absences):
        self.duration = read_ints(durations, "durations", -1, 0, MAX_TIME >> 10)
        self.size = read_ints(sizes, "sizes", -1, 0, 2**31)
        self.first_need = read_offsets(first_need, "first_need", self.duration.size() + 1, 0)
        self.resource = read_ints(resources, "resources", self.first_need.back(), 0, <i64>self.size.size() - 1)
        self.amount = read_ints(amounts, "amounts", self.first_need.back(), 0, 2**31)
        cdef size_t need
        for need in range(self.amount.size()):
            self.amount[need] = smaller(self.amount[need], self.size[self.resource[need]])
        self.profile.resize(self.size.size())
        for resource, begin, end, amount in absences:
            if not (0 <= resource < <i64>self.size.size() and 0 <= begin < end <= MAX_TIME and 0 <= amount < 2**31):
                raise ValueError(f"{(resource, begin, end, amount)} is no absence of a resource")
            self.absences.push_back(Absence(resource, begin, end, amount))

    cdef void pack(self, i64 horizon) except *:
        """If it can. Without absences and other work, nothing would start after the `horizon`."""
        sizes = {resource: self.size[resource] for resource in self.resource}
        last, work = max([away.end for away in self.absences], default=0), sum(self.duration)
        ticks = 2 * (horizon + last + work) + 1  # backwards, from a mirror at half of that
        is_wide = sum(size.bit_length() + 1 for size in sizes.values()) > 64
        self.is_packed = not is_wide and ticks <= MOST_TICKS and work <= LONGEST_PACKED * <i64>self.duration.size()
        if not self.is_packed:
            return
        shift, present, needs = 0, np.zeros(last, np.uint64), np.zeros(self.duration.size(), np.uint64)
        mode_of = np.repeat(np.arange(self.duration.size()), np.diff(self.first_need))
        for resource, size in sizes.items():
            left, spare = np.full(last, size), 1 << size.bit_length()
            for away in self.absences:
                left[away.begin : away.end] -= away.amount * (away.resource == resource)
            present += (left.clip(0) + spare).astype(np.uint64) << np.uint64(shift)
            amounts = np.bincount(mode_of, np.equal(self.resource, resource) * self.amount, self.duration.size())
            needs += amounts.clip(0, size).astype(np.uint64) << np.uint64(shift)
            self.spare_bits += spare << shift
            self.all_free += (size + spare) << shift
            shift += spare.bit_length()
        self.present, self.packed_need = present.tolist(), needs.tolist()
        self.free.assign(ticks, self.all_free)

    cdef void clear(self, i64 mirror) noexcept nogil:
        cdef i64 index, count = self.present.size()
        cdef Absence away
        if self.is_packed:
            fill(self.free.begin(), self.free.begin() + self.used, self.all_free)
            self.used = count if mirror < 0 else mirror
            for index in range(smaller(count, self.used)):
                self.free[index if mirror < 0 else mirror - 1 - index] = self.present[index]
            return
        for index in range(<i64>self.profile.size()):
            self.profile[index].assign(1, Level(0, self.size[index]))
        count = self.absences.size()
        for index in range(count):
            away = self.absences[index if mirror < 0 else count - 1 - index]
            if mirror >= 0:
                away.begin, away.end = larger(mirror - away.end, 0), mirror - away.begin
            if away.begin < away.end:
                add_to_levels(self.profile[away.resource], away.begin, away.end, NEVER, -away.amount)
        self.effort += 2 * count
