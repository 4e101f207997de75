# A shop as a graph of operations, and the lanes and profiles that they take.

cimport cython
from libcpp cimport bool
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport Ints, i64
from schedfolio_core._timing.shop cimport Shop


cdef enum:  # how long a claim lasts, where it has no length
    TO_END = -1
    TO_FINISH = -2  # as long as the occupation
    TO_RELEASE = -3  # until a later operation leaves


cdef struct Claim:  # on a crew or on a pool
    i64 amount, offset, length
    int profile  # -1 if there are always enough
    int calendar  # -1 if somebody is always on duty


# In a large shop, timing mostly waits for memory. So all that it usually needs is in these two, of 64 bytes each.
cdef struct Way:  # an option
    i64 duration, setup, cleanup, hold_after
    int machine, calendar, first_lane, lanes, first_claim, stop_claim
    bool has_breaks, has_table, has_flows, has_price, is_oven
    bool crowds_itself  # two of its claims are on one profile
    bool is_plain  # it has no claims, flows or worked changeovers, and is no oven


cdef struct Node:  # an operation
    i64 transfer, max_wait
    int job, family, first_link, stop_link, first_follower, stop_follower, first_holder, stop_holder
    int reach  # how many operations ahead lies the last that frees one of its tools
    int bundle  # the first of the consecutive operations that bind each other's times, and so are inserted together
    bool blocks, is_pinned, is_pausable
    bool overlaps  # it may begin before an earlier operation has ended
    bool binds  # it blocks or has a wait limit, so that its followers can hold it back
    bool is_apart  # it begins a bundle whose operations never compete with each other
    bool is_bound  # it can hold an earlier operation back


# A lane holds one occupation at a time, in a sequence: a one-unit machine, a unit of an oven, or one of a small pool.
# A profile only counts: a crew, or any other pool. What can never run short gets neither.
@cython.final
cdef class Graph:
    cdef Shop shop
    cdef vector[Node] node
    cdef vector[Way] way
    cdef vector[Claim] claim
    cdef vector[int] earlier, follower, holder  # by link; and what a node's ranges point into
    cdef vector[vector[int]] later_jobs, first_ops, last_ops  # by job
    cdef Ints lane_machine, profile_size, profile_crew, crew_profile
    cdef vector[char] material_is_made
    cdef i64 usual_duration, usual_amount
    cdef bint is_coupled, has_paths, has_changeover_rules, has_max_tardiness
