# The one timing kernel for every rule of a shop. docs/design.md explains it.

cimport cython
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport Exclusive, Ints, i64
from schedfolio_core._base.levels cimport Level
from schedfolio_core._timing.graph cimport Graph, Node, Way
from schedfolio_core._timing.shop cimport Shop


cdef enum:  # in place of a completion
    PENDING = -1
    REJECTED = -2


cdef struct Slot:  # where an operation is. Lanes and the hoist are rings, each with a slot of its own as the anchor.
    i64 start, end, leave
    i64 begin, finish  # of the occupation, or of the whole load
    i64 work
    i64 cost, breach, busy  # what it adds to the totals
    double rent  # likewise
    i64 hold  # a search's wish: start no earlier
    i64 least_end, stay, until  # what later operations demand: the wait limit, the blocking, and the tools' return
    int option  # -1 while it is not placed
    int lane, before, after  # `lane` is -1 if it is in none
    int move_before, move_after  # on the hoist
    int cell  # of the changeover that leads to it, or -1
    int cause  # the operation that it waits for, or -1
    char joins  # it is in the load of the operation before it
    char is_booked, is_reserved, waits_for_people


cdef struct Mark:  # what the timetable notes about an operation while it settles
    double key  # its place in the order of timing; a lower one may also push a higher one out of a profile
    i64 saved_in, seen_in
    int visits
    char is_queued, is_pulled


cdef struct Totals:
    i64 cost  # without the two largest-of terms
    i64 breach  # missed deadlines and pins, forbidden pairs and lacking material, in ticks
    i64 makespan, worst  # `worst` is the largest weighted tardiness
    i64 busy  # the time for which machines are taken
    double rent  # what that time, and its being late, is worth to others
    double completions  # their sum
    bint peaks_are_stale


cdef struct Entry:
    i64 begin, end
    int op


cdef cppclass Page:  # a stretch of a profile, so that a booking costs the same however long the schedule is
    vector[Level] levels
    vector[Entry] entries  # the claims that begin in it


cdef struct Taste:  # how insertion chooses among options: by the end, plus so much for each tick and unit of cost
    double for_time, for_changeover, for_cost, for_rent


@cython.final
cdef class Timetable(Exclusive):
    cdef Shop shop
    cdef Graph graph
    cdef Node* node
    cdef Way* way
    cdef int ops, hoist
    cdef vector[Slot] slot
    cdef vector[Mark] mark
    cdef vector[int] finger, signpost  # where the last walk ended: by lane, and by lane and stretch of time
    cdef i64 signposts, signpost_shift  # a lane has so many, for 2 ** shift ticks each, which then wrap round
    cdef vector[vector[Page]] profile
    cdef Ints page_shift  # by profile: a page lasts 2 ** shift ticks
    cdef vector[vector[Level]] stock
    cdef Ints done, machine_users, shortage, least_start
    cdef Totals totals, saved_totals
    cdef vector[Slot] saved  # as they were before the change, for the first `saved_count` entries of `saved_op`
    cdef vector[int] saved_op
    cdef vector[Slot] load_before  # the members of the load that is being timed, as they were
    cdef i64 saved_count
    cdef vector[pair[int, i64]] job_journal
    cdef vector[pair[double, int]] queue
    cdef vector[int] restocked
    cdef i64 change, sweep, pulls, longest_claim, end_of_time, latest_finish
    cdef readonly i64 effort  # work done so far, in steps of about ten nanoseconds

    # What a search may set.
    cdef Ints wished_option, saving  # by operation; -1 leaves the option to the insertion
    cdef Taste taste
    cdef vector[double] price  # by operation: the ticks that a tick of its machine would save the other jobs
    cdef vector[double] detour  # by machine: the ticks that insertion adds to an option there
    cdef i64 patience  # the thirds of each wait limit that insertion may use
    cdef i64 pull_until  # later operations are pushed, but not pulled forward
    cdef bint may_evict  # an operation pushes later ones out of a crew, and does not wait for them
    cdef i64 most_visits
    cdef i64 trades_left, steps_ahead  # in this change; and how far along its job an operation looks for slack
    cdef i64 most_gaps  # that insertion tries in one lane
    cdef double doubt  # it also gives up once the limit is passed by so much, although pulls might still make up for it
    cdef double penalty, limit  # settling gives up once cost + penalty * breach is sure to pass the limit
    cdef double rent_rate  # the rent that the change has added counts towards that, so many times

    # A change is all that happens between `begin` and one of the next two. It may leave the timetable unsettled.
    cdef void begin(self) noexcept nogil
    cdef void rollback(self) noexcept nogil
    cdef void clear(self) noexcept nogil

    # The slot, to be changed. It is timed again at the next `settle`.
    cdef Slot* edit(self, int op) noexcept nogil
    cdef void queue_up(self, int op) noexcept nogil

    # Times all that a change has touched, and all that follows from it. False if it has no end, or gave up.
    cdef bint settle(self, i64 most_steps) noexcept nogil

    # Puts an operation into a lane's sequence as if it started at `key`, so that it pushes the later ones.
    cdef void relocate(self, int op, int option, int lane, double key) noexcept nogil

    # Makes an operation part of the load before it, or begin a new one. False if it does not fit.
    cdef bint join(self, int op, bint joins) noexcept nogil

    cdef void remove(self, int job) noexcept nogil

    # Leaves out a job, and those that come after it. False if one of them must run.
    cdef bint reject(self, int job) noexcept nogil

    # The best slot that pushes nothing. False if there is none.
    cdef bint find(self, int op, i64 floor, Slot* found) noexcept nogil

    # Places the bundle that begins with `op`, or a whole job, at the earliest times that push nothing.
    cdef bint insert_bundle(self, int op, i64 floor) noexcept nogil
    cdef bint insert(self, int job, i64 floor) noexcept nogil

    # Keeps the places of the pinned ones among these operations free until their turn comes.
    cdef void reserve_pins(self, int first, int stop) noexcept nogil

    # Whether what the option uses will not be there, as far as the timetable knows.
    cdef bint lacks_material(self, int option) noexcept nogil

    cdef bint impose(
        self, const Ints& option, const Ints& start, const Ints& end, const Ints& leave, bint exact
    ) noexcept nogil

    # Holds what lies outside this stretch of time where it is, and the rest after its beginning, until the next load.
    cdef void fence(self, i64 since, i64 until) noexcept nogil

    # Whether all that the change has moved lay within the stretch, and still does.
    cdef bint keeps_within(self, i64 since, i64 until) noexcept nogil

    cdef i64 cost(self) noexcept nogil
    cdef bint is_full(self) noexcept nogil
    cdef bint is_consistent(self) noexcept nogil

    cdef inline double key(self, int op) noexcept nogil:
        return self.mark[op].key if self.mark[op].seen_in == self.sweep else <double>self.slot[op].start

    cdef inline int bundle_stop(self, int op) noexcept nogil:
        cdef int stop = op + 1
        while stop < self.ops and self.node[stop].bundle == op:
            stop += 1
        return stop
