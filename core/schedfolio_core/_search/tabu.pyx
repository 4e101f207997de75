"""Tabu search for the makespan of job shops and flexible job shops, and path relinking between its results."""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.algorithm cimport reverse
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport (
    CHECKED, NEVER, Exclusive, Ints, as_array, below, i64, larger, random_bits, read_order, sorted_by
)
from schedfolio_core._timing.calendars cimport Break
from schedfolio_core._timing.shop cimport Shop

cdef enum:
    TABU_BITS = 16
    MOST_MOVES_PER_BLOCK = 24  # longer blocks are sampled, as each estimate walks the block


cdef struct Node:
    i64 end  # head + length
    i64 tail  # from its start to the end of the schedule
    i64 length
    int job_before, job_after, before, after  # `before` and `after` on the machine
    int machine, option, position  # `position` in the topological order
    int mark


cdef struct Move:
    int op, option, before, after  # `op` goes between `before` and `after` on the option's machine


@cython.final
cdef class TabuSearch(Exclusive):
    """Moves operations within critical blocks (N7) and onto other machines, choosing by estimated makespan.

    It reads only the routings, durations and releases, and with `breaks` when machines are closed. A solution
    is options and an order of all operations.
    """

    cdef Shop shop
    cdef bint has_breaks
    cdef i64 aim  # with breaks, tails count back from this time
    # Operations come first. Node `none` stands for no neighbour, and one node for each job ends at its release.
    cdef vector[Node] node
    cdef vector[int] order, path, moved, first_on, job_ends
    cdef Ints heads, tabu_until, best_option, best_order
    cdef int none, stamp
    cdef int low, high  # only these positions of the order move and are timed
    cdef int critical  # in a window, the first operation on a longest path
    cdef i64 makespan, iteration, tenure
    cdef readonly i64 best_makespan, stale
    cdef uint64_t random
    cdef Move chosen, fallback
    cdef i64 chosen_estimate, ties, tabu_count

    def __cinit__(self, Shop shop not None, uint64_t seed, i64 tenure=5, bint breaks=False):
        if not 1 <= tenure <= 10**6:
            raise ValueError("tenure must lie between 1 and a million")
        self.shop, self.random, self.none, self.tenure = shop, seed, shop.ops, tenure
        self.has_breaks, self.high = breaks, shop.ops
        self.node.resize(shop.ops + 1 + shop.jobs)
        self.heads.resize(shop.ops)
        self.tabu_until.resize(1 << TABU_BITS)
        cdef i64 op, job
        for op in range(shop.ops):
            self.node[op].job_before = self.none + 1 + shop.op_job[op] if shop.is_first(op) else op - 1
            self.node[op].job_after = self.none if shop.is_last(op) else op + 1
            self.best_option.push_back(shop.op_first_option[op])
            self.best_order.push_back(op)
        for job in range(shop.jobs):
            self.node[self.none + 1 + job].end = shop.job_release[job]
            self.job_ends.push_back(shop.job_first_op[job + 1] - 1)
        self.restart()

    def load(self, option, order):
        """Starts afresh from a solution."""
        cdef Ints options = self.shop.read_options(option), listed = read_listing(self.shop, order)
        with self:
            self.best_option, self.best_order = options, listed
            self.restart()

    def run(self, i64 iterations, i64 patience, i64 floor=0):
        """Stops early after `patience` moves without a new best, or at `floor`. Returns the moves made."""
        cdef i64 made = 0
        with self, nogil:
            while made < iterations and self.stale < patience and self.best_makespan > floor:
                made += 1
                if not self.step():
                    self.stale = NEVER
        return made

    def sort(self):
        """Lists the best solution by time, so that a stretch of its order is a window of time."""
        cdef Ints middle = Ints(self.none), ranked
        cdef int position
        with self, nogil:
            self.restart()
            for position in range(self.none):
                middle[position] = self.head(self.order[position]) - self.node[self.order[position]].tail
            ranked = sorted_by(middle)
            for position in range(self.none):
                self.best_order[position] = self.order[ranked[position]]
            self.restart()

    def run_window(self, int first, int stop, i64 patience):
        """Searches from the best solution within these positions of its order. Returns the moves made.

        The heads before them and the tails after them stay as they are, so a move costs the window and not the shop.
        """
        cdef i64 made = 0
        if self.has_breaks or not 0 <= first < stop <= self.none:
            raise ValueError("a window takes no breaks, and must lie within the order")
        with self, nogil:
            if self.stale:
                self.restart()
            self.low, self.high = first, stop
            self.retime(stop, first - 1)
            self.note_best()
            while self.stale < patience and self.step():
                made += 1
            self.low, self.high = 0, self.none
            self.restart()
        return made

    cdef inline bint is_whole(self) noexcept nogil:
        return self.high - self.low == self.none

    cdef inline bint is_inside(self, int op) noexcept nogil:
        return op < self.none and self.low <= self.node[op].position < self.high

    def best(self):
        """The options and the order of the best solution since `load`."""
        with self:
            return as_array(self.best_option), as_array(self.best_order)

    def best_starts(self):
        cdef Ints start = Ints(self.none), free = Ints(self.shop.machines, 0), ready = self.shop.job_release
        cdef i64 op, job, machine, end
        with self:
            for op in self.best_order:
                job, machine = self.shop.op_job[op], self.shop.option_machine[self.best_option[op]]
                start[op] = larger(ready[job], free[machine])
                end = start[op] + self.shop.option_duration[self.best_option[op]]
                if self.has_breaks:
                    end = self.end_around_breaks(op, self.best_option[op], start[op])
                    start[op] = self.start_around_breaks(op, self.best_option[op], end)
                ready[job] = free[machine] = end
        return as_array(start)

    cdef void restart(self) noexcept nogil:
        cdef vector[int] last = vector[int](self.shop.machines, self.none)
        cdef int position, op, machine
        self.first_on.assign(self.shop.machines, self.none)
        self.order.resize(self.none)
        for position in range(self.none):
            op = self.order[position] = self.best_order[position]
            self.node[op].position = position
            machine = self.shop.option_machine[self.best_option[op]]
            self.link(Move(op, self.best_option[op], last[machine], self.none))
            last[machine] = op
        self.retime(0, self.none - 1)
        self.note_best()
        self.iteration += 10 * self.tenure + 1000

    cdef void note_best(self) noexcept nogil:
        self.best_makespan, self.stale = self.makespan, 0
        if self.has_breaks:
            self.aim = self.makespan - 1
            self.retime(self.none, self.none - 1)

    cdef i64 end_around_breaks(self, int op, int option, i64 ready) noexcept nogil:
        cdef i64 machine = self.shop.option_machine[option], length = self.shop.option_duration[option]
        if self.shop.op_pausable[op] and length:
            return self.shop.calendars.end_of(machine, self.shop.calendars.clear_from(machine, ready, 1), length)
        return self.shop.calendars.clear_from(machine, ready, length) + length

    cdef i64 start_around_breaks(self, int op, int option, i64 end) noexcept nogil:
        """The latest from which it is done by `end`."""
        cdef i64 machine = self.shop.option_machine[option], length = self.shop.option_duration[option], clock
        if self.shop.op_pausable[op] and length:
            clock = self.shop.calendars.clock(machine, end) - length
            return clock if clock < 0 else self.shop.calendars.last_moment(machine, clock)
        cdef Break* found = self.shop.calendars.after(machine, end - length)
        while length and found.begin < end:
            end = found.begin
            found = self.shop.calendars.after(machine, end - length)
        return end - length

    cdef inline i64 end_from(self, int op, i64 ready) noexcept nogil:
        if self.has_breaks:
            return self.end_around_breaks(op, self.node[op].option, ready)
        return ready + self.node[op].length

    cdef inline i64 tail_before(self, int op, i64 rest) noexcept nogil:
        if self.has_breaks:
            return self.aim - self.start_around_breaks(op, self.node[op].option, self.aim - rest)
        return rest + self.node[op].length

    cdef void link(self, Move move) noexcept nogil:
        cdef Node* node = &self.node[move.op]
        node.option, node.before, node.after = move.option, move.before, move.after
        node.machine, node.length = self.shop.option_machine[move.option], self.shop.option_duration[move.option]
        if move.before == self.none:
            self.first_on[node.machine] = move.op
        else:
            self.node[move.before].after = move.op
        if move.after != self.none:
            self.node[move.after].before = move.op

    cdef void unlink(self, int op) noexcept nogil:
        cdef Node* node = &self.node[op]
        if node.before == self.none:
            self.first_on[node.machine] = node.after
        else:
            self.node[node.before].after = node.after
        if node.after != self.none:
            self.node[node.after].before = node.before

    cdef void retime(self, int first, int last) noexcept nogil:
        """Heads from position `first` on, and tails from position `last` back."""
        cdef Node* nodes = self.node.data()
        cdef Node* node
        cdef int position
        if self.has_breaks:
            self.retime_around_breaks(first, last)
            first, last = self.none, -1
        for position in range(first, self.high):
            node = nodes + self.order[position]
            node.end = max(nodes[node.job_before].end, nodes[node.before].end) + node.length
        for position in range(last, self.low - 1, -1):
            node = nodes + self.order[position]
            node.tail = max(nodes[node.job_after].tail, nodes[node.after].tail) + node.length
        cdef i64 makespan = 0
        if self.is_whole():
            for position in range(<int>self.job_ends.size()):
                makespan = max(makespan, nodes[self.job_ends[position]].end)
        else:
            for position in range(self.low, self.high):
                node = nodes + self.order[position]
                if node.end + node.tail - node.length > makespan:
                    makespan, self.critical = node.end + node.tail - node.length, self.order[position]
        self.makespan = makespan

    cdef void retime_around_breaks(self, int first, int last) noexcept nogil:
        cdef Node* nodes = self.node.data()
        cdef int position, op
        for position in range(first, self.none):
            op = self.order[position]
            nodes[op].end = self.end_from(op, max(nodes[nodes[op].job_before].end, nodes[nodes[op].before].end))
        for position in range(last, -1, -1):
            op = self.order[position]
            nodes[op].tail = self.tail_before(op, max(nodes[nodes[op].job_after].tail, nodes[nodes[op].after].tail))

    cdef bint step(self) noexcept nogil:
        cdef int first = 0, last, op
        self.iteration += 1
        self.stale += 1
        self.chosen_estimate, self.ties, self.tabu_count = NEVER, 0, 0
        if self.has_breaks:
            self.trace_back()
        else:
            self.trace_critical_path()
        cdef int length = self.path.size()
        while first < length:
            last = first
            while last + 1 < length and self.node[self.path[last]].after == self.path[last + 1]:
                last += 1
            if last > first:
                self.scan_block(
                    first, last, first > 0 or self.head(self.path[0]) > 0 or self.has_breaks,
                    last < length - 1 or self.has_breaks or not self.is_whole(),
                )
            first = last + 1
        for first in range(length):
            op = self.path[first]
            if self.shop.op_first_option[op + 1] - self.shop.op_first_option[op] > 1:
                self.scan_machines(op)
        if not self.ties and not self.tabu_count:
            return False
        self.apply(self.chosen if self.ties else self.fallback)
        if self.makespan < self.best_makespan:
            self.note_best()
            for first in range(self.low, self.high):
                op = self.best_order[first] = self.order[first]
                self.best_option[op] = self.node[op].option
        return True

    cdef inline i64 head(self, int op) noexcept nogil:
        return self.node[op].end - self.node[op].length

    cdef void trace_critical_path(self) noexcept nogil:
        """One of the critical paths, at random."""
        cdef int op = self.none, count = 0, index, first
        cdef Node* node
        cdef i64 rest
        cdef bint by_job, by_machine
        if not self.is_whole():
            op = self.critical
        for index in range(self.shop.jobs if self.is_whole() else 0):
            first = self.shop.job_first_op[index]
            if self.shop.job_release[index] + self.node[first].tail == self.makespan:
                count += 1
                if below(&self.random, count) == 0:
                    op = first
        self.path.clear()
        while self.is_inside(op):
            self.path.push_back(op)
            node = &self.node[op]
            rest = node.tail - node.length
            by_job, by_machine = self.node[node.job_after].tail == rest, self.node[node.after].tail == rest
            op = node.job_after if by_job and (not by_machine or random_bits(&self.random) & 1) else node.after

    cdef void trace_back(self) noexcept nogil:
        """With breaks: from the last operation, through whatever made each one ready."""
        cdef int op = self.none, last
        cdef i64 lead
        for last in self.job_ends:
            op = (
                last if self.node[last].end == self.makespan and (op == self.none or random_bits(&self.random) & 1)
                else op
            )
        self.path.clear()
        while op < self.none:
            self.path.push_back(op)
            lead = self.node[self.node[op].job_before].end - self.node[self.node[op].before].end
            op = self.node[op].job_before if lead + <i64>(random_bits(&self.random) & 1) > 0 else self.node[op].before
        reverse(self.path.begin(), self.path.end())

    cdef void scan_block(self, int first, int last, bint open_front, bint open_back) noexcept nogil:
        """Only a new first or last operation can shorten a block, and only where the path goes on beyond it."""
        cdef int inner, stride = 1 + (last - first) // MOST_MOVES_PER_BLOCK
        inner = first + 1 + (below(&self.random, stride) if stride > 1 else 0)
        while inner < last:
            if open_front:
                self.try_earlier(first, inner)
                if inner > first + 1:
                    self.try_later(first, inner)
            if open_back:
                self.try_later(inner, last)
                if inner < last - 1:
                    self.try_earlier(inner, last)
            inner += stride
        if open_front or open_back:
            self.try_later(first, last)
            if last > first + 1:
                self.try_earlier(first, last)

    cdef inline bint cannot_reach(self, int source, int target) noexcept nogil:
        """True only if no path leads from `source` to `target`."""
        return source >= self.none or target >= self.none or (
            source != target and (
                self.node[source].end > self.head(target)
                or self.node[source].tail - self.node[source].length < self.node[target].tail
                or self.node[source].position > self.node[target].position
            )
        )

    cdef inline i64* tabu_entry(self, uint64_t first, uint64_t second) noexcept nogil:
        """Until when `first` may not come before `second` again. A collision merely forbids one more move."""
        return &self.tabu_until[((first * 0x9E3779B1ULL + second) * 0x9E3779B97F4A7C15ULL) >> (64 - TABU_BITS)]

    cdef void try_later(self, int source, int target) noexcept nogil:
        """Moves path[source] behind path[target]."""
        cdef int op = self.path[source], index, other
        cdef Node* nodes = self.node.data()
        if not self.cannot_reach(nodes[op].job_after, self.path[target]):
            return
        cdef i64 time = nodes[nodes[op].before].end, tail, estimate
        cdef bint tabu = False
        for index in range(source + 1, target + 1):
            other = self.path[index]
            self.heads[index] = max(time, nodes[nodes[other].job_before].end)
            time = self.end_from(other, self.heads[index])
            tabu |= self.tabu_entry(other, op)[0] > self.iteration
        other = nodes[self.path[target]].after
        tail = self.tail_before(op, max(nodes[nodes[op].job_after].tail, nodes[other].tail))
        estimate = max(time, nodes[nodes[op].job_before].end) + tail
        for index in range(target, source, -1):
            tail = self.tail_before(self.path[index], max(tail, nodes[nodes[self.path[index]].job_after].tail))
            estimate = max(estimate, self.heads[index] + tail)
        self.consider(Move(op, nodes[op].option, self.path[target], other), estimate, tabu)

    cdef void try_earlier(self, int target, int source) noexcept nogil:
        """Moves path[source] in front of path[target]."""
        cdef int op = self.path[source], index, other
        cdef Node* nodes = self.node.data()
        if not self.cannot_reach(self.path[target], nodes[op].job_before):
            return
        cdef int before = nodes[self.path[target]].before
        cdef i64 head = max(nodes[before].end, nodes[nodes[op].job_before].end), estimate = 0
        cdef i64 time = self.end_from(op, head), tail = nodes[nodes[op].after].tail
        cdef bint tabu = False
        for index in range(target, source):
            other = self.path[index]
            self.heads[index] = max(time, nodes[nodes[other].job_before].end)
            time = self.end_from(other, self.heads[index])
            tabu |= self.tabu_entry(op, other)[0] > self.iteration
        for index in range(source - 1, target - 1, -1):
            tail = self.tail_before(self.path[index], max(tail, nodes[nodes[self.path[index]].job_after].tail))
            estimate = max(estimate, self.heads[index] + tail)
        estimate = max(estimate, head + self.tail_before(op, max(tail, nodes[nodes[op].job_after].tail)))
        self.consider(Move(op, nodes[op].option, before, self.path[target]), estimate, tabu)

    cdef void scan_machines(self, int op) noexcept nogil:
        """The best safe place for `op` on each of its other machines."""
        cdef Node* nodes = self.node.data()
        cdef Node* node = nodes + op
        cdef i64 ready = nodes[node.job_before].end, rest = nodes[node.job_after].tail, shortest, through, length
        cdef int option, before, after
        cdef Move best
        # The path that closes over the gap stays, so a move gains no more than this.
        cdef i64 left_behind = max(
            nodes[node.before].end + nodes[node.after].tail, ready + rest
        )
        for option in range(self.shop.op_first_option[op], self.shop.op_first_option[op + 1]):
            length = self.shop.option_duration[option]
            if self.shop.option_machine[option] == node.machine or ready + length + rest > self.chosen_estimate:
                continue
            shortest, before, after = NEVER, self.none, self.first_on[self.shop.option_machine[option]]
            while after != self.none and nodes[after].end <= ready and nodes[after].tail > rest:
                before, after = after, nodes[after].after
            while self.cannot_reach(node.job_after, before):
                through = max(ready, nodes[before].end) + length + max(rest, nodes[after].tail)
                if self.has_breaks:
                    through = self.end_around_breaks(op, option, max(ready, nodes[before].end))
                    through += max(rest, nodes[after].tail)
                if through < shortest and self.cannot_reach(after, node.job_before) and self.spans(before, after):
                    shortest, best = through, Move(op, option, before, after)
                if after == self.none or nodes[after].tail <= rest:
                    break
                before, after = after, nodes[after].after
            if shortest < NEVER:
                self.consider(
                    best, max(shortest, left_behind), self.tabu_entry(self.none + option, op)[0] > self.iteration
                )

    cdef inline bint spans(self, int before, int after) noexcept nogil:
        """Whether the place between two neighbours on a machine reaches into the window."""
        return (before == self.none or self.node[before].position < self.high) and (
            after == self.none or self.node[after].position >= self.low
        )

    cdef inline void consider(self, Move move, i64 estimate, bint tabu) noexcept nogil:
        if tabu and estimate >= self.best_makespan:
            self.tabu_count += 1
            if below(&self.random, self.tabu_count) == 0:
                self.fallback = move
        elif estimate < self.chosen_estimate:
            self.chosen, self.chosen_estimate, self.ties = move, estimate, 1
        elif estimate == self.chosen_estimate:
            self.ties += 1
            if below(&self.random, self.ties) == 0:
                self.chosen = move

    cdef void apply(self, Move move) noexcept nogil:
        cdef Node* node = &self.node[move.op]
        cdef i64 until = self.iteration + self.tenure + below(&self.random, self.tenure)
        cdef int other, first = node.position, last = node.position
        cdef bint later = move.before != self.none and self.node[move.before].position > node.position
        if move.option != node.option:
            self.tabu_entry(self.none + node.option, move.op)[0] = until + below(&self.random, self.path.size())
        elif later:
            other = node.after
            while other != move.after:
                self.tabu_entry(move.op, other)[0] = until
                other = self.node[other].after
        else:
            other = node.before
            while other != move.before:
                self.tabu_entry(other, move.op)[0] = until
                other = self.node[other].before
        self.unlink(move.op)
        self.link(move)
        if later:
            last = self.node[move.before].position
            self.carry(first, last, 1)
        elif move.after != self.none and self.node[move.after].position < node.position:
            first = self.node[move.after].position
            self.carry(last, first, -1)
        self.retime(first, last)
        if CHECKED:
            self.verify()

    cdef void carry(self, int source, int target, int direction) noexcept nogil:
        """Repairs the topological order: carries the operation at `source`, and all that hangs on it, past `target`."""
        cdef Node* nodes = self.node.data()
        cdef int write = source, position = source, op, by_job, by_machine
        self.stamp += 1
        self.moved.clear()
        while position != target + direction:
            op = self.order[position]
            by_job = nodes[op].job_before if direction > 0 else nodes[op].job_after
            by_machine = nodes[op].before if direction > 0 else nodes[op].after
            if position == source or nodes[by_job].mark == self.stamp or nodes[by_machine].mark == self.stamp:
                nodes[op].mark = self.stamp
                self.moved.push_back(op)
            else:
                self.order[write], nodes[op].position = op, write
                write += direction
            position += direction
        for position in range(<int>self.moved.size()):
            op = self.moved[position]
            self.order[write], nodes[op].position = op, write
            write += direction

    cdef void verify(self) noexcept nogil:
        cdef Node* node
        cdef int position, op
        for position in range(self.low, self.high):
            op = self.order[position]
            node = &self.node[op]
            if (
                node.end != self.end_from(op, max(self.node[node.job_before].end, self.node[node.before].end))
                or node.tail != self.tail_before(op, max(self.node[node.job_after].tail, self.node[node.after].tail))
                or (node.after != self.none and self.node[node.after].position <= node.position)
                or (node.job_after != self.none and self.node[node.job_after].position <= node.position)
            ):
                abort()


cdef Ints read_listing(Shop shop, order) except *:
    cdef Ints listed = read_order(order, "order", shop.ops), expected = shop.job_first_op
    for op in listed:
        if expected[shop.op_job[op]] != op:
            raise ValueError(f"operation {op} is listed before an earlier step of its job")
        expected[shop.op_job[op]] += 1
    return listed


cdef Ints positions_of(const Ints& order) noexcept nogil:
    cdef Ints position = Ints(order.size())
    cdef size_t index
    for index in range(order.size()):
        position[order[index]] = index
    return position


cdef i64 disagreements(Shop shop, const Ints& option, const Ints& order, const Ints& guide_position) noexcept nogil:
    """Pairs on one machine that the guide has the other way round, counted by insertion sort."""
    cdef vector[Ints] seen = vector[Ints](shop.machines)
    cdef Ints* line
    cdef i64 count = 0, index, place, op
    for index in range(shop.ops):
        op = order[index]
        line = &seen[shop.option_machine[option[op]]]
        line.push_back(0)
        place = line.size() - 1
        while place and line[0][place - 1] > guide_position[op]:
            line[0][place] = line[0][place - 1]
            place -= 1
            count += 1
        line[0][place] = guide_position[op]
    return count


def distance(Shop shop not None, option, order, other_option, other_order):
    """Operations on different machines, plus pairs on one machine in different order."""
    cdef Ints mine = shop.read_options(option), theirs = shop.read_options(other_option)
    cdef i64 op, count = disagreements(
        shop, mine, read_listing(shop, order), positions_of(read_listing(shop, other_order))
    )
    for op in range(shop.ops):
        count += mine[op] != theirs[op]
    return count


def relink(Shop shop not None, option, order, guide_option, guide_order, double share, uint64_t seed):
    """The solution that lies `share` of the way along a random path to the guide.

    The path swaps neighbours in the order that the guide has the other way round, so every point on it is feasible.
    """
    cdef Ints chosen = shop.read_options(option), guide = shop.read_options(guide_option)
    cdef Ints listed = read_listing(shop, order), position = positions_of(read_listing(shop, guide_order))
    cdef i64 op, index, swaps, first, second
    if not 0 <= share <= 1:
        raise ValueError("share must lie between 0 and 1")
    with nogil:
        for op in range(shop.ops):
            if below(&seed, 1000) < 1000 * share:
                chosen[op] = guide[op]
        swaps = <i64>(share * disagreements(shop, chosen, listed, position))
        while swaps > 0:
            index = below(&seed, shop.ops - 1)
            first, second = listed[index], listed[index + 1]
            if position[first] > position[second]:
                listed[index], listed[index + 1] = second, first
                swaps -= shop.option_machine[chosen[first]] == shop.option_machine[chosen[second]]
    return as_array(chosen), as_array(listed)
