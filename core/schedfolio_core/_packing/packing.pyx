"""Bin packing in exact integers: lower bounds, their inequalities, heuristics and an exact check."""

cimport cython
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport MAX_TIME, Ints, as_array, i64, read_ints, sorted_by

import numpy as np

cdef enum:
    MOST_K = 10
    MOST_BINS = 10_000_000
    MOST_ITEMS_TO_SEARCH = 5000


cdef Ints read_sizes(sizes, i64 capacity) except *:
    if not 1 <= capacity <= MAX_TIME:
        raise ValueError(f"the capacity {capacity} is out of range")
    cdef Ints copy = read_ints(sizes, "sizes", -1, 0, capacity)
    if as_array(copy).sum(dtype=float) > MAX_TIME:
        raise ValueError("the sizes add up to more than the kernels can hold")
    return copy


cdef void require_bins(i64 bins) except *:
    if not 1 <= bins <= MOST_BINS:
        raise ValueError(f"the number of bins must lie between 1 and {MOST_BINS}")


cdef inline i64 weight(i64 size, i64 capacity, i64 threshold, i64 k) noexcept nogil:
    """A dual feasible function: the weights in one bin add up to at most capacity * max(k, 1).

    Sizes below the threshold count nothing, and those that leave less than it count a whole bin. With k > 0,
    Fekete and Schepers' u^(k) then rounds all but the exact multiples of 1 / (k + 1).
    """
    size = 0 if size < threshold else capacity if size > capacity - threshold else size
    if k == 0:
        return size
    return size * k if size * (k + 1) % capacity == 0 else size * (k + 1) // capacity * capacity


cdef Ints thresholds(const Ints& sizes, i64 capacity) noexcept nogil:
    """Each threshold at which some size changes its weight, up to half a bin."""
    cdef Ints every = Ints(1, 0), distinct
    cdef size_t index
    every.push_back((capacity + 1) // 2)
    for index in range(sizes.size()):
        every.push_back(min(sizes[index], capacity - sizes[index] + 1, (capacity + 1) // 2))
    cdef Ints order = sorted_by(every)
    for index in range(order.size()):
        if distinct.empty() or distinct.back() != every[order[index]]:
            distinct.push_back(every[order[index]])
    return distinct


cdef i64 bound(const Ints& sizes, i64 capacity, i64 k) noexcept nogil:
    cdef Ints cuts = thresholds(sizes, capacity)
    cdef i64 best = 0, total, room = capacity * max(k, 1)
    cdef size_t cut, index
    for cut in range(cuts.size()):
        total = 0
        for index in range(sizes.size()):
            total += weight(sizes[index], capacity, cuts[cut], k)
        best = max(best, (total + room - 1) // room)
    return best


def l1(sizes, i64 capacity):
    """The bins that the volume needs."""
    return (sum(read_sizes(sizes, capacity)) + capacity - 1) // capacity


def l2(sizes, i64 capacity):
    """Martello and Toth's bound on the number of bins."""
    return bound(read_sizes(sizes, capacity), capacity, 0)


def fekete_schepers(sizes, i64 capacity, i64 most_k=MOST_K):
    """The best of L2 and of Fekete and Schepers' bounds for k = 2 to `most_k`."""
    if not 2 <= most_k <= MOST_K:
        raise ValueError(f"most_k must lie between 2 and {MOST_K}")
    cdef Ints copy = read_sizes(sizes, capacity)
    cdef i64 k, best = bound(copy, capacity, 0)
    for k in range(2, most_k + 1):
        best = max(best, bound(copy, capacity, k))
    return best


def inequality(sizes, i64 capacity, i64 threshold, i64 k):
    """(weights, room): the weights of the items in any one bin add up to at most `room`. k = 0 gives L2's."""
    cdef Ints weights = read_sizes(sizes, capacity)
    cdef size_t index
    if not (0 <= threshold <= (capacity + 1) // 2 and 0 <= k <= MOST_K):
        raise ValueError(f"the threshold must be at most half the capacity, and k at most {MOST_K}")
    for index in range(weights.size()):
        weights[index] = weight(weights[index], capacity, threshold, k)
    return as_array(weights), capacity * max(k, 1)


def separate(sizes, fractions, i64 capacity, i64 bins):
    """The pairs (threshold, k) whose `inequality` these fractions violate: the worst for each k, worst first."""
    cdef Ints copy = read_sizes(sizes, capacity), present
    cdef vector[double] given = np.asarray(fractions, float).tolist(), share
    if given.size() != copy.size():
        raise ValueError("there must be one fraction for each size")
    cdef size_t index
    cdef i64 k, threshold, worst_threshold = 0
    cdef double total, worst
    for index in range(copy.size()):
        if given[index] > 1e-6:
            present.push_back(copy[index])
            share.push_back(given[index])
    cdef Ints cuts = thresholds(present, capacity)
    found = []
    for k in (0, *range(2, MOST_K + 1)):
        worst = 0
        for threshold in cuts:
            total = 0
            for index in range(present.size()):
                total += share[index] * weight(present[index], capacity, threshold, k)
            if total > worst:
                worst, worst_threshold = total, threshold
        if worst / (capacity * max(k, 1)) > bins + 1e-4:
            found.append((-worst / max(k, 1), worst_threshold, k))
    return [cut[1:] for cut in sorted(found)]


cdef Ints largest_first(const Ints& sizes) noexcept nogil:
    cdef Ints negated
    cdef size_t index
    for index in range(sizes.size()):
        negated.push_back(-sizes[index])
    return sorted_by(negated)


def first_fit_decreasing(sizes, i64 capacity):
    """The bin of each item, from 0. It opens as many as it needs."""
    cdef Ints copy = read_sizes(sizes, capacity), placed = Ints(copy.size()), load
    cdef size_t target
    for item in largest_first(copy):
        target = 0
        while target < load.size() and load[target] + copy[item] > capacity:
            target += 1
        load.resize(max(load.size(), target + 1))
        load[target] += copy[item]
        placed[item] = target
    return as_array(placed)


def longest_processing_time(sizes, i64 bins):
    """The bin of each item, when each in turn, largest first, joins the emptiest."""
    require_bins(bins)
    cdef Ints copy = read_sizes(sizes, MAX_TIME), placed = Ints(copy.size()), load = Ints(min(bins, <i64>copy.size()))
    cdef size_t target, other
    for item in largest_first(copy):
        target = 0
        for other in range(load.size()):
            if load[other] < load[target]:
                target = other
        load[target] += copy[item]
        placed[item] = target
    return as_array(placed)


@cython.final
cdef class _Packer:
    """Fills one bin at a time, each around the largest item left, within the waste that the volume allows."""

    cdef Ints size, placed  # largest first
    cdef i64 capacity, nodes_left

    cdef int open_bin(self, i64 number, i64 waste_left) noexcept nogil:
        cdef size_t item = 0
        while item < self.size.size() and self.placed[item] >= 0:
            item += 1
        if item == self.size.size():
            return 1
        self.placed[item] = number
        cdef int verdict = self.fill(number, item + 1, self.capacity - self.size[item], waste_left, self.capacity + 1)
        if verdict != 1:
            self.placed[item] = -1
        return verdict

    cdef int fill(self, i64 number, size_t first, i64 room, i64 waste_left, i64 passed_over) noexcept nogil:
        """1 if the rest packs, 0 if not, -1 if the nodes ran out. `passed_over` is the least size skipped."""
        cdef i64 rest = 0
        cdef size_t item
        cdef int verdict
        self.nodes_left -= 1
        if self.nodes_left < 0:
            return -1
        for item in range(first, self.size.size()):
            if self.placed[item] < 0 and self.size[item] <= room:
                rest += self.size[item]
        for item in range(first, self.size.size()):
            if self.placed[item] >= 0 or self.size[item] > room:
                continue
            if room - rest > waste_left:
                return 0
            rest -= self.size[item]
            if self.size[item] == passed_over:  # an equal item was tried in its place
                continue
            self.placed[item] = number
            verdict = self.fill(number, item + 1, room - self.size[item], waste_left, passed_over)
            if verdict == 1:
                return 1
            self.placed[item] = -1
            if verdict < 0 or self.size[item] == room:  # nothing fills the room better than an exact fit
                return verdict
            passed_over = self.size[item]
        if room > waste_left or passed_over <= room:  # a bin that has room for a skipped item is no better
            return 0
        return self.open_bin(number + 1, waste_left - room)


def pack(sizes, i64 capacity, i64 bins, i64 node_limit=1_000_000):
    """Looks for a packing into `bins` bins.

    Returns (True, the bin of each item), (False, None) with a proof that there is none, or (None, None) if the nodes
    ran out.
    """
    require_bins(bins)
    cdef Ints copy = read_sizes(sizes, capacity), order = largest_first(copy), placed = Ints(copy.size())
    quick = first_fit_decreasing(as_array(copy), capacity)
    if quick.max(initial=0) < bins:
        return True, quick
    if fekete_schepers(as_array(copy), capacity) > bins:
        return False, None
    if copy.size() > MOST_ITEMS_TO_SEARCH:
        return None, None
    cdef _Packer packer = _Packer()
    cdef i64 waste = bins * capacity
    cdef int verdict
    for item in order:
        if copy[item]:
            packer.size.push_back(copy[item])
            waste -= copy[item]
    packer.placed.assign(packer.size.size(), -1)
    packer.capacity, packer.nodes_left = capacity, node_limit
    with nogil:
        verdict = packer.open_bin(0, waste)
    if verdict != 1:
        return (False if verdict == 0 else None), None
    for index in range(packer.size.size()):
        placed[order[index]] = packer.placed[index]
    return True, as_array(placed)
