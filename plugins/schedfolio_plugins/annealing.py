"""The cooling schedule that all the annealing kernels run under."""

import math
import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from schedfolio.plugin import Context, Schedule
from schedfolio_core.annealing import Annealer

EFFORT_PER_WORK = 10**8
_CHUNK = 2 * 10**6
_QUENCH = 0.12  # the last share of a guided cycle, which cools to below one objective unit
_LONGEST_CYCLE = 10**9
_UNTIL_THE_LIMIT = 10**15


class Heat(NamedTuple):
    """The first and last temperature of a cycle, as multiples of the cost of a typical bad move.

    Heat raises the cost by about the temperature for each of a solution's `parts`. If they are given, the temperatures
    stay low enough for that not to drown what there is to gain.
    """

    hot: float
    cold: float
    parts: int | None = None
    scales: tuple[float, float] = 0, math.inf  # between which the cost of a typical bad move is taken to lie
    least_penalty: float = 0  # for a tick of breach


def cycle_efforts(context: Context[Any], effort: int = 5 * 10**6, is_brisk: bool = False) -> Iterator[int]:
    """Cycles triple in length. Once they have had about a quarter of the time, the next lasts until the time limit.

    If it `is_brisk`, they get a tenth of that.
    """
    took = 0.0
    while True:
        left = context.seconds_left
        yield _UNTIL_THE_LIMIT if not context.deterministic and took > left / (100 if is_brisk else 10) else effort
        effort, took = 3 * effort, left - context.seconds_left


def through_cycle(context: Context[Any], spent: Callable[[], int], effort: int) -> Iterator[tuple[float, int]]:
    """The progress from 0 to 1, and the effort of the next slice. It hurries so as to end at the time limit."""
    began, seconds, progress = spent(), context.seconds_left, 0.0
    while progress < 1:
        yield progress, min(effort // 200, _CHUNK)
        progress = (spent() - began) / effort
        if not context.deterministic:
            progress = max(progress, 1.02 - 1.02 * context.seconds_left / max(seconds, 1e-9))


class Annealing:
    """Cools in cycles that grow in length, so that it is good at any time limit.

    `best` reads the kernel's best schedule, or is None for a kernel whose solutions are no schedules. `load` makes the
    kernel go on from a schedule. `guide` hears the cost of a typical bad move before each cycle, and
    at its end a factor by which to fade.
    """

    def __init__(
        self,
        context: Context[Any],
        kernel: Annealer,
        heat: Heat,
        best: Callable[[], Schedule] | None,
        load: Callable[[Any], object] | None = None,
        guide: Callable[[float, float], object] | None = None,
    ) -> None:
        self.context, self.kernel, self.heat = context, kernel, heat
        self._best, self._load, self._guide = best, load, guide
        self._random = random.Random(context.seed)
        self._offered: int | None = None
        self._spent = 0
        self._penalty: float | None = None
        self.is_in_last_cycle = False

    def offer(self) -> float:
        """Returns the work done since the last call."""
        work, self._spent = (self.kernel.effort - self._spent) / EFFORT_PER_WORK, self.kernel.effort
        self.context.spend(work)
        if self._best and self.kernel.has_best and self.kernel.best_cost != self._offered:
            self._offered = self.kernel.best_cost
            if (known := self.context.best) is None or self._offered <= known.objective or not self._guide:
                self.context.offer(self._best())
        return work

    def run(self, until: Callable[[], bool] = bool) -> None:
        """Every other cycle has the usual heat. Those between seek the heat at which the best schedule just thaws."""
        effort, gentleness, usual = 5 * 10**6, 0.1, True
        self.offer()
        while not self.context.should_stop() and not until():
            self._resume()
            before = self.kernel.cost
            self.cool(effort, self._random.choice((1, 0.6)) if usual else gentleness, until)
            if not usual and self.kernel.cost >= before:
                gentleness = min(max(gentleness * (2 if self.kernel.cost == before else 0.3), 1e-4), 4)
            effort, usual = min(int(effort * 1.3), _LONGEST_CYCLE), not usual

    def cycles(self, effort: int = 5 * 10**6, is_brisk: bool = False) -> Iterator[float]:
        """As `run`, for a caller that takes turns: yields the work of each slice, and never ends."""
        warmth = 1.0
        yield self.offer()
        for length in cycle_efforts(self.context, effort, is_brisk):
            self._resume()
            before, self.is_in_last_cycle = self.kernel.cost, length == _UNTIL_THE_LIMIT
            yield from self._cooling(length, warmth)
            if self.kernel.cost > before:
                warmth *= 0.6

    def _resume(self) -> None:
        if self._load and (best := self.context.best):
            self._load(best.schedule)

    def cool(self, effort: int, warmth: float = 1, until: Callable[[], bool] = bool) -> None:
        """One cycle, from `warmth` times the usual heat."""
        for _ in self._cooling(effort, warmth):
            if self.context.should_stop() or until():
                return

    def _cooling(self, effort: int, warmth: float) -> Iterator[float]:
        context, kernel = self.context, self.kernel
        costs, breaches = kernel.probe(2000, min(effort // 10, _CHUNK))
        scale = float(np.quantile(costs[costs > 0], 0.25)) if (costs > 0).any() else 1
        each = max(kernel.cost, 1) / self.heat.parts if self.heat.parts and not kernel.breach else math.inf
        scale = min(float(np.clip(scale, *self.heat.scales)), 20 * each)
        if self._guide:
            self._guide(scale, 1)
        usual = 2 * scale / (float(np.median(breaches[breaches > 0])) if (breaches > 0).any() else 1)
        penalty = usual if self._penalty is None else min(self._penalty, usual * 10)
        hot = scale * self.heat.hot * warmth
        cold = min(scale * self.heat.cold, hot / 3, 1.2 * each)
        for progress, chunk in through_cycle(context, lambda: kernel.effort, effort):
            temperature = hot * (cold / hot) ** progress
            if self._guide and progress > 1 - _QUENCH:  # so that later ranks and small costs get their turn
                fading = (min(0.2, cold) / cold) ** ((progress - 1) / _QUENCH + 1)
                temperature *= fading
                self._guide(scale, fading)
            feasible = kernel.run(chunk, temperature, penalty)
            # The search does best near the border of feasibility, crossing it often.
            penalty *= 1.15 if feasible < 0.02 else 1 / 1.15
            self._penalty = penalty = max(min(penalty, usual * 1e9), usual / 100, self.heat.least_penalty)
            yield self.offer()
