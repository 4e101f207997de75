# What waits for each machine while a dispatcher fills the timetable, and how urgent that makes an operation.

cimport cython
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport i64
from schedfolio_core._timing.timetable cimport Slot, Timetable


cdef struct Foresight:  # queues.pyi explains each
    double patience, sight, enough, for_distance, for_feeding, lead, for_waste, for_oven, for_queue


cdef struct Queue:  # of one machine, in ticks. An operation's work is spread evenly over its options.
    double waiting, remaining
    double units, pace  # the latter is the work that it can do in a tick, with its breaks
    double hunger  # the time that it needs for what remains, if nothing waits, and less the more does


@cython.final
cdef class Queues:
    cdef Timetable table
    cdef Foresight rule
    cdef vector[double] latest, worth, shortest  # by operation
    cdef vector[char] is_waiting
    cdef vector[Queue] queue
    cdef i64 calendar
    cdef double usual, longest  # the time that the busiest machine needs for what remains
    cdef i64 fresh_for  # so many more operations may leave before that is found again, which takes every machine

    # Before a build. Then an operation joins its queues any number of times, and leaves them once.
    cdef void open(self) noexcept nogil
    cdef void join(self, int op) noexcept nogil
    cdef void leave(self, int op) noexcept nogil

    # The ticks by which another operation may start later, and yet go before this one in that slot.
    cdef double forbearance(self, int op, Slot* slot) noexcept nogil

    cdef void count(self, int op, double waiting, double remaining) noexcept nogil
    cdef double feeding(self, int op, i64 work) noexcept nogil
