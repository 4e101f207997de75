cimport cython
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport Ints, i64
from schedfolio_core._timing.shop cimport Shop


cdef struct Booking:  # on a one-unit machine, or on the hoist
    i64 begin, end, op


cdef struct Level:  # how much of a pool or a crew is taken from `time` on
    i64 time, taken


cdef struct Slot:  # where an operation is, or is about to be
    i64 option, work, pickup, start, end, leave


cdef struct Wishes:  # what a search may decide about an operation, beside the order of the jobs
    i64 option  # -1: the one that ends first
    i64 saving  # off its duration, as far as the option allows
    int patience  # on a job's first operation: the thirds of each `max_wait` that the job may use
    i64 delay  # on a job's first operation: start this much later than it could, which may suit the jobs that follow
    bint punctual  # on a job's first operation: complete no earlier than due


# Resource profiles into which whole jobs are inserted, each at the earliest times that keep every rule.
@cython.final
cdef class Timetable:
    cdef Shop shop
    cdef vector[vector[Booking]] lanes  # by machine, and last the hoist
    cdef vector[vector[Level]] profiles  # by machine, and then by crew
    cdef vector[Slot] slot
    cdef vector[Wishes] wishes
    cdef Ints least_start, least_leave, machine_users
    cdef vector[char] revisits  # by job: whether two of its steps may want the same machine or crew
    cdef i64 effort
    cdef bint overbooked

    # Finds the job's slots, from `floor` on, and books them. False if the job stands in its own way.
    cdef bint insert(self, i64 job, i64 floor) noexcept nogil

    # Books (+1) or frees (-1) the job's slots as they are.
    cdef void book(self, i64 job, i64 sign) noexcept nogil

    # What the inserted job adds to the objective, and the ticks by which it misses its deadline and pins.
    cdef i64 job_cost(self, i64 job, i64* breach) noexcept nogil

    # Changeover and fixed costs of all that is booked.
    cdef i64 machine_costs(self, i64* breach) noexcept nogil
