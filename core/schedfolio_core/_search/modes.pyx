"""A choice of one mode for each operation, within budgets."""

cimport cython
from libc.math cimport INFINITY

from schedfolio_core._base.common cimport below, read_floats, read_ints, read_offsets

cdef enum:
    DRAWS = 6  # of changes that lower the excess, of which the best is made


@cython.final
cdef class Modes(Exclusive):
    def __cinit__(self, first_mode, burdens, uses, budgets):
        self.first = read_offsets(first_mode, "first_mode", -1, 1)
        self.burden = read_floats(burdens, "burdens", self.first.back())
        self.budget = read_floats(budgets, "budgets", len(budgets))
        cdef i64 op
        self.use = read_floats(uses, "uses", self.first.back() * self.budget.size())
        for op in range(<i64>self.first.size() - 1):
            if self.first[op + 1] > self.first[op] + 1:
                self.flexible.push_back(op)

    cdef Ints read(self, object modes) except *:
        cdef Ints chosen = read_ints(modes, "modes", self.first.size() - 1, 0, self.first.back())
        cdef size_t op
        for op in range(chosen.size()):
            if not self.first[op] <= chosen[op] < self.first[op + 1]:
                raise ValueError(f"mode {chosen[op]} is not one of operation {op}")
        return chosen

    cdef void take(self, const Ints& modes) noexcept nogil:
        cdef i64 mode, index, count = self.budget.size()
        self.chosen, self.left = modes, self.budget
        for mode in self.chosen:
            for index in range(count):
                self.left[index] -= self.use[mode * count + index]

    cdef void switch(self, i64 op, i64 mode) noexcept nogil:
        cdef i64 index, count = self.budget.size()
        for index in range(count):
            self.left[index] += self.use[self.chosen[op] * count + index] - self.use[mode * count + index]
        self.chosen[op] = mode

    cdef bint is_over(self) noexcept nogil:
        cdef double left
        for left in self.left:
            if left < 0:
                return True
        return False

    cdef double excess_change(self, i64 op, i64 mode) noexcept nogil:
        cdef i64 index, count = self.budget.size()
        cdef double change = 0, more, left
        for index in range(count):
            more = self.use[mode * count + index] - self.use[self.chosen[op] * count + index]
            left = self.left[index]
            change += (max(more - left, 0) - max(-left, 0)) / (self.budget[index] + 1)
        return change

    cdef i64 shake(self, i64 changes, uint64_t* random) noexcept nogil:
        """The best change adds the least burden for the excess that it removes."""
        cdef i64 _, op, mode, best_op = 0, best_mode = 0, found = 0, tries = 0
        cdef double relief, price, best = INFINITY
        if self.flexible.empty():
            return 0
        for _ in range(changes):
            op = self.flexible[below(random, self.flexible.size())]
            self.switch(op, self.first[op] + below(random, self.first[op + 1] - self.first[op]))
        while self.is_over() and tries < 20 * DRAWS * (<i64>self.flexible.size() + 4):
            tries += 1
            op = self.flexible[below(random, self.flexible.size())]
            mode = self.first[op] + below(random, self.first[op + 1] - self.first[op])
            relief = -self.excess_change(op, mode)
            if relief <= 0:
                continue
            price, found = (self.burden[mode] - self.burden[self.chosen[op]]) / relief, found + 1
            if price < best:
                best, best_op, best_mode = price, op, mode
            if found == DRAWS:
                self.switch(best_op, best_mode)
                best, found = INFINITY, 0
        return changes + tries * (1 + self.budget.size() // 2)
