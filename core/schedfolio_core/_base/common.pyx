"""Validation at the border between Python and the kernels."""

from libcpp.algorithm cimport sort
from libcpp.utility cimport pair

import numpy as np


cdef Ints read_ints(object values, str name, i64 size, i64 least, i64 most) except *:
    given = np.asarray(values)
    if given.size and given.dtype.kind not in "iub":
        raise TypeError(f"{name} must hold integers, not {given.dtype}")
    if size >= 0 and given.size != size:
        raise ValueError(f"{name} must have {size} entries, not {given.size}")
    cdef const i64[::1] view = np.ascontiguousarray(given, dtype=np.int64).ravel()
    cdef Ints copy
    cdef i64 index
    copy.resize(view.shape[0])
    for index in range(view.shape[0]):
        copy[index] = view[index]
        if not least <= copy[index] <= most:
            raise ValueError(f"{name}[{index}] is {copy[index]}, outside {least} to {most}")
    return copy


cdef Ints read_offsets(object values, str name, i64 size, i64 least_step) except *:
    cdef Ints offsets = read_ints(values, name, size, 0, 2**31 - 1)
    cdef size_t index
    if offsets.empty() or offsets[0] != 0:
        raise ValueError(f"{name} must begin with 0")
    for index in range(1, offsets.size()):
        if offsets[index] - offsets[index - 1] < least_step:
            raise ValueError(f"{name} must rise by at least {least_step} at entry {index}")
    return offsets


cdef Ints read_order(object values, str name, i64 size) except *:
    cdef Ints order = read_ints(values, name, size, 0, size - 1)
    cdef vector[char] seen = vector[char](size)
    for item in order:
        if seen[item]:
            raise ValueError(f"{name} holds {item} twice")
        seen[item] = True
    return order


cdef object as_array(const Ints& values):
    array = np.empty(values.size(), np.int64)
    cdef i64[::1] view = array
    cdef size_t index
    for index in range(values.size()):
        view[index] = values[index]
    return array


cdef Ints sorted_by(const Ints& keys) noexcept nogil:
    cdef vector[pair[i64, i64]] keyed
    cdef Ints order
    cdef size_t index
    for index in range(keys.size()):
        keyed.push_back(pair[i64, i64](keys[index], index))
    sort(keyed.begin(), keyed.end())
    for index in range(keys.size()):
        order.push_back(keyed[index].second)
    return order


cdef class Exclusive:
    def __enter__(self):
        if self.busy:
            raise RuntimeError("a kernel object serves one thread at a time")
        self.busy = True

    def __exit__(self, *error):
        self.busy = False


def is_checked_build():
    """Whether the kernels were built with bounds checks and assertions."""
    return CHECKED


cdef vector[double] read_floats(object values, str name, i64 size) except *:
    array = np.asarray(values, dtype=float)
    if array.shape != (size,) or not np.isfinite(array).all():
        raise ValueError(f"{name} must have {size} finite entries")
    cdef const double[::1] view = np.ascontiguousarray(array)
    cdef vector[double] copy = vector[double](size)
    cdef i64 index
    for index in range(size):
        copy[index] = view[index]
    return copy
