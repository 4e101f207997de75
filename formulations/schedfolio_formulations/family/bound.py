"""A bound for family problems whose table is too large.

For any 0 ≤ u ≤ w, the tardiness w × max(C − d, 0) is at least u × (C − d). The least Σ u × C over chains follows from
Sidney's rule, once each job has its shortest duration and each family only its first changeover.
"""

from fractions import Fraction
from itertools import accumulate

import numpy as np

from schedfolio.plugin import Ints
from schedfolio.plugin.family import FamilyProblem

_STEPS = 150


def lower_bound(problem: FamilyProblem) -> int:
    """Subgradient steps choose u. Each value is computed in integers."""
    rates = problem.tardiness_rate
    share, best = np.ones(len(rates)), 0
    for step in range(min(_STEPS, 10**5 // len(rates) + 1)):
        value, lateness = _relaxed(problem, np.minimum((share * rates).astype(np.int64), rates).tolist())
        best = max(best, value)
        share = np.clip(share + np.tanh(lateness / (3 * problem.shortest.mean() + 1)) * 2 / (step + 6), 0, 1)
    return best + problem.constant


def _entering(table: Ints) -> list[int]:
    """For each family, the least entry of a changeover into it from another."""
    return np.where(np.eye(len(table), dtype=bool), table.max(), table).min(axis=0).tolist()


def _relaxed(problem: FamilyProblem, weights: list[int]) -> tuple[int, np.ndarray]:
    """The family that runs first has no changeover, so the largest is taken off again."""
    times, costs = _entering(problem.changeover_time), _entering(problem.changeover_cost)
    lengths, value, blocks = problem.shortest.tolist(), sum(costs) - max(costs), []
    for family, (first, stop) in enumerate(zip(problem.first_job.tolist(), problem.first_job[1:].tolist())):
        lengths[first] += times[family]
        blocks += _blocks(range(first, stop), weights, lengths)
        # A tick that is not saved delays the job and the rest of its family.
        jobs = range(stop - 1, first - 1, -1)
        for job, delayed in zip(jobs, accumulate(weights[job] for job in jobs)):
            value += int(problem.longest[job] - problem.shortest[job]) * min(int(problem.speedup_rate[job]), delayed)
    clock, lateness = -max(times), np.zeros(len(weights))
    for _, _, jobs in sorted(blocks, key=lambda block: -Fraction(block[0], block[1])):
        for job in jobs:
            clock += lengths[job]
            value += weights[job] * (late := clock - int(problem.due[job]))
            lateness[job] = late
    return value, lateness


def _blocks(chain: range, weights: list[int], lengths: list[int]) -> list[tuple[int, int, range]]:
    """Runs of jobs, with their weight and length, whose ratios fall along the chain. Lengths are positive."""
    blocks: list[tuple[int, int, range]] = []
    for job in chain:
        weight, length, first = weights[job], lengths[job], job
        while blocks and weight * blocks[-1][1] >= blocks[-1][0] * length:
            before = blocks.pop()
            weight, length, first = weight + before[0], length + before[1], before[2].start
        blocks.append((weight, length, range(first, job + 1)))
    return blocks
