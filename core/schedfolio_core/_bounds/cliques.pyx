"""Separates the limited-wait clique cuts of Gicquel and others."""

from libcpp.vector cimport vector

from schedfolio_core._base.common cimport i64


def violated_cliques(starts, next_starts, i64 least_lag, i64 greatest_lag, i64 most_cuts):
    """The most violated windows (first, last), no two of which share an end.

    `starts[t]` and `next_starts[t]` are the fractions of two steps that start at t, where the second starts between
    `least_lag` and `greatest_lag` after the first. A cut says: the first step starts within the window, or the second
    before first + least_lag, or the second after last + greatest_lag, but no two of these.
    """
    cdef vector[double] before = running_sums(starts), next_before = running_sums(next_starts)
    cdef i64 count = before.size() - 1, next_count = next_before.size() - 1, first, last, best_first = 0, best_last = 0
    if not 0 <= least_lag <= greatest_lag <= 2**53:
        raise ValueError("the lags must satisfy 0 <= least_lag <= greatest_lag")
    cdef vector[char] first_used = vector[char](count), last_used = vector[char](count)
    cdef double opening, best_opening, value, best
    cuts = []
    while len(cuts) < most_cuts:
        best, best_opening, first = 1 + 1e-4, -1e300, 0
        with nogil:
            # The left-hand side is a term in `first` plus a term in `last`, so one sweep finds its maximum.
            for last in range(count):
                opening = next_before[min(last + least_lag, next_count)] - before[last]
                if not first_used[last] and opening > best_opening:
                    best_opening, first = opening, last
                value = before[last + 1] + next_before.back() - next_before[min(last + greatest_lag + 1, next_count)]
                if not last_used[last] and best_opening + value > best:
                    best, best_first, best_last = best_opening + value, first, last
        if not best > 1 + 1e-4:
            break
        first_used[best_first] = last_used[best_last] = True
        cuts.append((best_first, best_last))
    return cuts


cdef vector[double] running_sums(values) except *:
    cdef vector[double] sums = vector[double](1)
    for value in values:
        sums.push_back(sums.back() + <double>float(value))
    return sums
