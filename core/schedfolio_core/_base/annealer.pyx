"""What the native local searches share."""

from libc.math cimport INFINITY, log

from schedfolio_core._base.common cimport NEVER, Ints, as_array, random_bits

cdef double[4096] EXPONENTIAL  # quantiles, as a look-up is far quicker than a logarithm
EXPONENTIAL[:] = [-log((rank + 0.5) / 4096) for rank in range(4096)]


cdef class Annealer(Exclusive):
    def __cinit__(self):
        self.best_cost = NEVER
        self.penalty = 1

    cdef bint propose(self) noexcept nogil:
        return False

    cdef void accept(self) noexcept nogil:
        pass

    cdef void reject(self) noexcept nogil:
        pass

    cdef void remember(self) noexcept nogil:
        pass

    cdef void settle(self) noexcept nogil:
        self.cost, self.breach = self.trial_cost, self.trial_breach
        if self.breach == 0 and self.cost < self.best_cost:
            self.best_cost = self.cost
            self.remember()

    @property
    def has_best(self):
        return self.best_cost < NEVER

    def run(self, i64 effort, double temperature, double penalty):
        """Anneals for so much effort. Returns the share of the moves after which the solution was feasible."""
        cdef i64 stop = self.effort + effort, moves = 0, feasible = 0
        with self, nogil:
            self.penalty = penalty
            while self.effort < stop:
                self.effort += 3
                self.limit = self.cost + penalty * self.breach
                self.limit += temperature * EXPONENTIAL[random_bits(&self.random) >> 52]
                if self.propose() and self.within_limit(self.trial_cost, self.trial_breach):
                    self.accept()
                    self.settle()
                else:
                    self.reject()
                moves += 1
                feasible += self.breach == 0
        return feasible / <double>max(moves, 1)

    def probe(self, i64 moves, i64 effort):
        """Tries moves without keeping them. Returns their changes in cost and in breach, to scale a temperature by."""
        cdef Ints costs, breaches
        cdef i64 stop = self.effort + effort
        with self, nogil:
            self.limit = INFINITY
            while <i64>costs.size() < moves and self.effort < stop:
                self.effort += 3
                if self.propose():
                    costs.push_back(self.trial_cost - self.cost)
                    breaches.push_back(self.trial_breach - self.breach)
                self.reject()
        return as_array(costs), as_array(breaches)
