"""The cooling schedule that all the annealing kernels run under."""

import random
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from schedfolio.plugin import Context, Schedule
from schedfolio_core.annealing import Annealer

EFFORT_PER_WORK = 10**8
_CHUNK = 2 * 10**6
_LONGEST_CYCLE = 10**9


class Heat(NamedTuple):
    """The first and last temperature of a cycle, as multiples of the cost of a typical bad move."""

    hot: float
    cold: float


class Annealing:
    """Cools in cycles that double in length, so that it is good at any time limit.

    `best` reads the kernel's best schedule. `load` makes the kernel go on from a schedule.
    """

    def __init__(
        self,
        context: Context[Any],
        kernel: Annealer,
        heat: Heat,
        best: Callable[[], Schedule],
        load: Callable[[Any], object] | None = None,
    ) -> None:
        self.context, self.kernel, self.heat, self._best, self._load = context, kernel, heat, best, load
        self._random = random.Random(context.seed)
        self._offered: int | None = None
        self._spent = 0
        self._penalty: float | None = None

    def offer(self) -> None:
        self.context.spend((self.kernel.effort - self._spent) / EFFORT_PER_WORK)
        self._spent = self.kernel.effort
        if self.kernel.has_best and self.kernel.best_cost != self._offered:
            self._offered = self.kernel.best_cost
            self.context.offer(self._best())

    def run(self, until: Callable[[], bool] = bool) -> None:
        """Every other cycle has the usual heat. Those between seek the heat at which the best schedule just thaws."""
        effort, gentleness, usual = 5 * 10**6, 0.1, True
        self.offer()
        while not self.context.should_stop() and not until():
            if self._load and (best := self.context.best):
                self._load(best.schedule)
            before = self.kernel.cost
            self.cool(effort, self._random.choice((1, 0.6)) if usual else gentleness, until)
            if not usual and self.kernel.cost >= before:
                gentleness = min(max(gentleness * (2 if self.kernel.cost == before else 0.3), 1e-4), 4)
            effort, usual = min(int(effort * 1.3), _LONGEST_CYCLE), not usual

    def cool(self, effort: int, warmth: float = 1, until: Callable[[], bool] = bool) -> None:
        """One cycle, from `warmth` times the usual heat. It hurries so as to end cold at the time limit."""
        context, kernel = self.context, self.kernel
        costs, breaches = kernel.probe(2000, min(effort // 10, _CHUNK))
        scale = float(np.quantile(costs[costs > 0], 0.25)) if (costs > 0).any() else 1
        usual = 2 * scale / (float(np.median(breaches[breaches > 0])) if (breaches > 0).any() else 1)
        penalty = usual if self._penalty is None else min(self._penalty, usual * 10)
        hot = scale * self.heat.hot * warmth
        cold = min(scale * self.heat.cold, hot / 3)
        began, seconds, progress = kernel.effort, context.seconds_left, 0.0
        while progress < 1 and not context.should_stop() and not until():
            feasible = kernel.run(min(effort // 200, _CHUNK), hot * (cold / hot) ** progress, penalty)
            # The search does best near the border of feasibility, crossing it often.
            penalty *= 1.15 if feasible < 0.02 else 1 / 1.15
            self._penalty = penalty = min(max(penalty, usual / 100), usual * 1e9)
            self.offer()
            progress = (kernel.effort - began) / effort
            if not context.deterministic:
                progress = max(progress, 1.02 - 1.02 * context.seconds_left / max(seconds, 1e-9))
