"""Giglio's three MILPs. Jobs are numbered family by family, and each model decodes to a sequence of families.

Two of the printed models do not keep a family's jobs in order, and so can undercut the optimum: in model 2 nothing
orders jobs that other families separate, and in model 3 the starts in (66) are bounded from below only.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from schedfolio.plugin import Ints, MilpModel
from schedfolio.plugin.family import FamilyProblem
from schedfolio_formulations.linear import Linear, Values


class _Jobs:
    """What the models share: each job's duration, completion and tardiness."""

    def __init__(self, problem: FamilyProblem) -> None:
        self.problem, self.linear = problem, Linear()
        self.count, self.family = len(problem.due), problem.family_of_job
        self.horizon = float(problem.longest.sum() + problem.changeover_time.max() * (self.count - 1))
        self.duration = self.linear.variables(self.count, problem.shortest, problem.longest, -problem.speedup_rate)
        self.completion = self.linear.variables(self.count, problem.shortest, self.horizon)
        tardiness = self.linear.variables(self.count, cost=problem.tardiness_rate)
        self.linear.rows((tardiness, 1), (self.completion, -1), lower=-problem.due)
        self.linear.constant = float(problem.speedup_rate @ problem.longest + problem.constant)
        self.followers = np.setdiff1d(np.arange(self.count), problem.first_job)

    def successions(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Equations 4 to 10 and 29: δ for each pair that may be neighbours, and each job's start, setup included."""
        linear, problem, jobs = self.linear, self.problem, np.arange(self.count)
        first, second = (x.ravel() for x in np.meshgrid(jobs, jobs, indexing="ij"))
        possible = (self.family[first] != self.family[second]) | (second == first + 1)
        first, second = first[possible], second[possible]
        cell = self.family[first], self.family[second]
        follows = linear.binaries(len(first), problem.changeover_cost[cell])
        linear.row((follows, 1), lower=self.count - 1, upper=self.count - 1)
        linear.sums(self.count, (first, follows, 1), upper=1)
        linear.sums(self.count, (second, follows, 1), upper=1)
        start = linear.variables(self.count, 0, self.horizon)
        own = (jobs, self.completion, 1), (jobs, start, -1), (jobs, self.duration, -1)
        linear.sums(self.count, *own, (second, follows, -problem.changeover_time[cell]), lower=0, upper=0)
        linear.rows((start[self.followers], 1), (self.completion[self.followers - 1], -1), lower=0)
        return first, second, follows, start

    def by_completion(self, values: Values) -> Ints:
        return self.family[np.argsort(values[self.completion])]


def _precedence(jobs: _Jobs) -> Callable[[Values], Ints]:
    """Model 1: general precedence x beside the successions (13 to 19)."""
    linear, count, big = jobs.linear, jobs.count, jobs.horizon
    first, second, follows, start = jobs.successions()
    row, column = np.indices((count, count))
    same = jobs.family[row] == jobs.family[column]
    before = linear.variables(count**2, (same & (row < column)).ravel(), (~same | (row < column)).ravel(), integer=True)
    before = before.reshape(count, count)
    a, b = np.nonzero(~same)
    linear.rows((start[b], 1), (jobs.completion[a], -1), (before[a, b], -big), lower=-big)
    linear.rows((before[a, b][a < b], 1), (before[b, a][a < b], 1), lower=1, upper=1)
    i, j, k = np.array(list(combinations(range(count), 3)), np.int64).reshape(-1, 3).T
    for x, y, z in ((i, j, k), (k, j, i)):
        linear.rows((before[x, y], 1), (before[y, z], 1), (before[z, x], 1), upper=2)
    linear.rows((before[first, second], 1), (follows, -1), lower=0)
    return jobs.by_completion


def _succession(jobs: _Jobs) -> Callable[[Values], Ints]:
    """Model 2: the successions alone (40)."""
    first, second, follows, start = jobs.successions()
    jobs.linear.rows((start[second], 1), (jobs.completion[first], -1), (follows, -jobs.horizon), lower=-jobs.horizon)
    return jobs.by_completion


def _stages(jobs: _Jobs) -> Callable[[Values], Ints]:
    """Model 3: each job takes one stage of the sequence (53 to 69)."""
    linear, problem, count = jobs.linear, jobs.problem, jobs.count
    job, stage = np.indices((count, count))
    rank, left = job - problem.first_job[jobs.family[job]], problem.first_job[jobs.family[job] + 1] - job
    at = linear.variables(count**2, 0, ((stage >= rank) & (stage <= count - left)).ravel(), integer=True).reshape(
        count, count
    )
    linear.sums(count, (job, at, 1), lower=1, upper=1)
    linear.sums(count, (stage, at, 1), lower=1, upper=1)
    for follower in jobs.followers:
        linear.row((at[follower], stage[0]), (at[follower - 1], -stage[0]), lower=1)
    cost, time = linear.variables(count, cost=1), linear.variables(count)
    work, end = linear.variables(count, problem.shortest.min()), linear.variables(count, 0, jobs.horizon)
    later = np.arange(count - 1)
    for variable, table in ((cost, problem.changeover_cost), (time, problem.changeover_time)):
        for (source, target), amount in np.ndenumerate(table):
            if amount:
                both = (later, at[jobs.family == source, :-1], -amount), (later, at[jobs.family == target, 1:], -amount)
                linear.sums(count - 1, (later, variable[1:], 1), *both, lower=-amount)
    own = ((stage[0], variable, sign) for variable, sign in ((end, 1), (time, -1), (work, -1)))
    linear.sums(count, *own, (later + 1, end[:-1], -1), lower=0, upper=0)
    job, stage, longest = job.ravel(), stage.ravel(), problem.longest[job.ravel()]
    linear.rows((work[stage], 1), (jobs.duration[job], -1), (at.ravel(), -longest), lower=-longest)
    linear.rows((jobs.completion[job], 1), (end[stage], -1), (at.ravel(), -jobs.horizon), lower=-jobs.horizon)
    return lambda values: jobs.family[values[at].argmax(axis=0)]


def family_model(problem: FamilyProblem, number: int) -> MilpModel:
    jobs = _Jobs(problem)
    sequence_in = (_precedence, _succession, _stages)[number - 1](jobs)
    return jobs.linear.model(lambda values: problem.schedule(sequence_in(values)), mip_feasibility_tolerance=1e-8)
