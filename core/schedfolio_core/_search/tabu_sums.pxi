# A sum of terms as the tabu search's objective. Part of tabu.pyx.
#
# A term is the cost of one longest path, such as that to a job's completion. So each operation has a row of tails, one
# for each term, and a move's estimate is a few passes over such rows. They hold floats, as they only guide.

cdef extern from *:
    """
    typedef float Quad __attribute__((vector_size(16), aligned(4)));
    static inline Quad quad(float value) { return Quad{value, value, value, value}; }
    static inline Quad quad_max(Quad a, Quad b) { return a > b ? a : b; }
    static inline Quad if_above(Quad a, Quad b, Quad then) { return a > b ? then : quad(0); }
    static inline float quad_sum(Quad a) { return a[0] + a[1] + a[2] + a[3]; }
    """
    ctypedef float Quad  # four floats, which one instruction works on
    Quad quad(float value) nogil
    Quad quad_max(Quad a, Quad b) nogil
    Quad if_above(Quad a, Quad b, Quad then) nogil
    float quad_sum(Quad a) nogil

cdef enum:
    MOST_PATHS = 20  # that are searched for a move that is not tabu
    PLACES = 3  # that are tried in another lane

cdef float UNREACHED = -1e30


cdef struct Entry:  # an operation's end plus its delivery counts for a term
    i64 term, op, delivery


cdef struct Term:
    i64 slope, rate, step  # for each tick of its length, for each above 0, and once if it is above 0
    i64 length
    int op  # whose end decides that


@cython.final
cdef class Sums:
    cdef vector[Entry] entries
    cdef vector[Term] terms
    cdef int width
    cdef vector[float] slope, rate, step, length  # the terms once more, as rows
    cdef vector[float] rows  # the operations' tails, one row for `none`, two to work in, and then the own rows
    # By operation, or 0 where its one follower's row will do: the tails after it in its job, and then its deliveries.
    cdef vector[int] own_row
    cdef vector[int] segment
    cdef vector[double] urge  # what a tick costs, summed over the terms so far

    def __cinit__(self, Shop shop not None, entries, costs):
        cdef i64 count = len(costs), index
        cdef Ints slope, rate, step, term, op, delivery
        slope, rate, step = [read_ints(column, "costs", count, 0, NEVER) for column in np.reshape(costs, (-1, 3)).T]
        columns = np.reshape(entries, (-1, 3)).T
        term = read_ints(columns[0], "terms", -1, 0, count - 1)
        op = read_ints(columns[1], "operations", -1, 0, shop.ops - 1)
        delivery = read_ints(columns[2], "deliveries", -1, -MAX_TIME, MAX_TIME)
        if len(set(term)) < count:
            raise ValueError("every term needs an entry")
        for index in range(<i64>term.size()):
            self.entries.push_back(Entry(term[index], op[index], delivery[index]))
        self.width = (count + 3) // 4 * 4
        self.slope = self.rate = self.step = self.length = vector[float](self.width, 0)
        for index in range(count):
            self.terms.push_back(Term(slope[index], rate[index], step[index], 0, 0))
            self.slope[index], self.rate[index], self.step[index] = slope[index], rate[index], step[index]
        self.urge.resize(count)

    cdef inline float* row(self, int index) noexcept nogil:
        return self.rows.data() + <i64>index * self.width


cdef void lay_out_rows(TabuSearch s) noexcept nogil:
    cdef int op, count = s.none + 3
    cdef Entry entry
    cdef float* deliveries
    s.sums.own_row.assign(s.none, 0)
    for entry in s.sums.entries:
        s.sums.own_row[entry.op] = True
    for op in range(s.none):
        if s.sums.own_row[op] or s.node[op].job_after > s.none or s.lag[op].first_arc_out < s.lag[op].stop_arc:
            s.sums.own_row[op] = count
            count += 2
    s.sums.rows.assign(<i64>count * s.sums.width, UNREACHED)
    for entry in s.sums.entries:
        deliveries = s.sums.row(s.sums.own_row[entry.op] + 1)
        deliveries[entry.term] = max(deliveries[entry.term], <float>entry.delivery)


cdef inline void longer_of(float* out, float* one, float plus, float* other, float more, int width) noexcept nogil:
    cdef int index
    for index in range(width >> 2):
        (<Quad*>out)[index] = quad_max((<Quad*>one)[index] + quad(plus), (<Quad*>other)[index] + quad(more))


cdef inline void tails_ahead(TabuSearch s, float* out, int op, i64 length, float* after, i64 gap) noexcept nogil:
    """For an operation of that length, if these tails followed it in its lane after a gap."""
    cdef int rest = s.sums.own_row[op] or s.node[op].job_after
    cdef i64 transfer = 0 if s.sums.own_row[op] else s.lag[rest].transfer
    longer_of(out, s.sums.row(rest), length + transfer, after, length + gap, s.sums.width)


cdef void time_rows(TabuSearch s, int last) noexcept nogil:
    cdef int position, op, index, later
    cdef float* rest
    for position in range(last, -1, -1):
        op = s.order[position]
        if s.sums.own_row[op]:
            rest, later = s.sums.row(s.sums.own_row[op]), min(s.node[op].job_after, s.none)
            longer_of(rest, rest + s.sums.width, 0, s.sums.row(later), s.lag[later].transfer, s.sums.width)
            for index in range(s.lag[op].first_arc_out, s.lag[op].stop_arc):
                longer_of(rest, rest, 0, s.sums.row(s.arc[index]), s.lag[s.arc[index]].transfer, s.sums.width)
        later = s.node[op].after
        tails_ahead(s, s.sums.row(op), op, s.node[op].length, s.sums.row(later), s.lag[later].change)


cdef i64 sum_of_terms(TabuSearch s) noexcept nogil:
    cdef Entry entry
    cdef Term* term
    cdef size_t index
    cdef double total = 0, urge = 0
    for index in range(s.sums.terms.size()):
        s.sums.terms[index].length = -NEVER
    for entry in s.sums.entries:
        term = &s.sums.terms[entry.term]
        if s.node[entry.op].end + entry.delivery > term.length:
            term.length, term.op = s.node[entry.op].end + entry.delivery, entry.op
    for index in range(s.sums.terms.size()):
        term = &s.sums.terms[index]
        total += <double>term.slope * term.length
        urge += term.slope
        if term.length > 0:
            total += <double>term.rate * term.length + term.step
            urge += term.rate + <double>term.step / term.length
        s.sums.length[index], s.sums.urge[index] = term.length, urge
    return <i64>max(min(total, <double>(NEVER >> 1)), <double>-NEVER)


cdef inline i64 estimate_sum(TabuSearch s, float* through, int first) noexcept nogil:
    """From the longest paths `through` what has moved. A term whose own did not pass the `first` of it cannot fall."""
    cdef Quad* old = <Quad*>s.sums.row(first)
    cdef Quad begin = quad(head(s, first) + 0.5), zero = quad(0), rise = zero, was, now
    cdef int index
    for index in range(s.sums.width >> 2):
        was = (<Quad*>s.sums.length.data())[index]
        now = quad_max((<Quad*>through)[index], was + if_above(begin + old[index], was, quad(UNREACHED)))
        rise += (<Quad*>s.sums.slope.data())[index] * (now - was)
        rise += (<Quad*>s.sums.rate.data())[index] * (quad_max(now, zero) - quad_max(was, zero))
        rise += if_above(now, zero, (<Quad*>s.sums.step.data())[index])
        rise -= if_above(was, zero, (<Quad*>s.sums.step.data())[index])
    return s.makespan + <i64>max(min(quad_sum(rise), <float>1e18), <float>-1e18)


cdef void try_for_sum(TabuSearch s, int low, int high, bint later) noexcept nogil:
    cdef int first = s.path[low], last = s.path[high], op = first if later else last, count = high - low + 1
    cdef int index, other
    if not (may_follow(s, <Summed*>NULL, op, last) if later else may_precede(s, <Summed*>NULL, op, first)):
        return
    cdef int before = s.node[first].before, after = s.node[last].after, option = s.node[op].option
    cdef Move move = Move(op, option, s.node[op].lane, last if later else before, after if later else first)
    cdef i64 time = s.node[before].end
    s.sums.segment.resize(count)
    for index in range(count):
        other = op if index == (count - 1 if later else 0) else s.path[low + index + (1 if later else -1)]
        s.sums.segment[index], s.heads[index] = other, max(time + change(s, option, before, other), arrival(s, other))
        time, before = s.heads[index] + s.node[other].length, other
    cdef float* tails = s.sums.row(after)
    cdef float* work = s.sums.row(s.none + 1)
    cdef float* through = s.sums.row(s.none + 2)
    for index in range(count - 1, -1, -1):
        other = s.sums.segment[index]
        tails_ahead(s, work, other, s.node[other].length, tails, change(s, option, other, after))
        longer_of(through, work, s.heads[index], through if index < count - 1 else s.sums.row(s.none), 0, s.sums.width)
        tails, after = work, other
    cdef i64 estimate = estimate_sum(s, through, first)
    if estimate <= s.chosen_estimate:
        consider(s, <Summed*>NULL, move, estimate, is_tabu(s, low, high, later))


cdef void try_places(TabuSearch s, int op, int option, int lane) noexcept nogil:
    """In another lane, from the first place at which it would not wait."""
    cdef Node* nodes = s.node.data()
    cdef int before = s.none, after = s.first_in[lane], _
    cdef i64 ready = arrival(s, op), length = s.shop.option_duration[option]
    cdef i64 closed = nodes[nodes[op].before].end + change(s, nodes[op].option, nodes[op].before, nodes[op].after)
    cdef float* through = s.sums.row(s.none + 2)
    cdef bint tabu = s.tabu_entry(s.none + lane, op)[0] > s.iteration
    while after != s.none and nodes[after].end <= ready:
        before, after = after, nodes[after].after
    for _ in range(PLACES):
        if not may_follow(s, <Summed*>NULL, op, before):
            return
        if may_precede(s, <Summed*>NULL, op, after):
            tails_ahead(s, through, op, length, s.sums.row(after), change(s, option, op, after))
            longer_of(
                through, through, max(ready, nodes[before].end + change(s, option, before, op)),
                s.sums.row(nodes[op].after), closed, s.sums.width,
            )
            consider(s, <Summed*>NULL, Move(op, option, lane, before, after), estimate_sum(s, through, op), tabu)
        if after == s.none or head(s, after) > head(s, op):
            return
        before, after = after, nodes[after].after


cdef void scan_terms(TabuSearch s) noexcept nogil:
    """On the path of one term, drawn by what a tick of it costs. With more paths, moves that change nothing win out."""
    cdef int _, term
    cdef double drawn
    if s.sums.urge.empty() or not s.sums.urge.back():
        return
    for _ in range(MOST_PATHS):
        drawn = uniform(&s.random) * s.sums.urge.back()
        term = upper_bound(s.sums.urge.begin(), s.sums.urge.end() - 1, drawn) - s.sums.urge.begin()
        trace_back(s, s.sums.terms[term].op)
        scan_path(s, <Summed*>NULL)
        if s.ties:
            break
