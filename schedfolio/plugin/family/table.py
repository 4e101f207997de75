"""Reads decisions from the dynamic programme's cost-to-go functions."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from schedfolio.instance.arrays import Ints, ints
from schedfolio.plugin.family.problem import FamilyProblem

Functions = Callable[[int], Ints]  # from a state's number to its pieces: rows of first tick, value and slope
_CUT_OFF = 2**61
_STATE_BYTES, _PIECE_BYTES = 64, 24


class Move(NamedTuple):
    cost_to_go: int
    family: int
    start: int
    end: int


def state_count(problem: FamilyProblem) -> int:
    return math.prod(size + 1 for size in problem.sizes.tolist()) * len(problem.sizes)


def table_bytes(problem: FamilyProblem, pieces: int | None = None) -> float:
    """The memory of a table with so many pieces; by default, with as many as a problem of this size tends to have."""
    states = min(state_count(problem), 10**18)
    return states * _STATE_BYTES + _PIECE_BYTES * (states * (2 + len(problem.due) / 2) if pieces is None else pieces)


def best_move(
    problem: FamilyProblem, functions: Functions, done: Sequence[int], last: int | None, now: int
) -> Move | None:
    """None if nothing is left to do, or if every way on is cut off. Constant costs are left out."""
    sizes, best = problem.sizes.tolist(), None
    strides = [math.prod(size + 1 for size in sizes[:family]) for family in range(len(sizes))]
    counts = sum(count * stride for count, stride in zip(done, strides))
    for family in (family for family, size in enumerate(sizes) if done[family] < size):
        pieces = functions((counts + strides[family]) * len(sizes) + family)
        job = problem.first_job[family] + done[family]
        time, cost = (
            0 if last is None else int(t[last, family]) for t in (problem.changeover_time, problem.changeover_cost)
        )
        soonest, latest = (now + time + int(duration[job]) for duration in (problem.shortest, problem.longest))
        due, edges = int(problem.due[job]), pieces[:, 0]
        near = edges[(edges >= soonest) & (edges <= latest + 1)].tolist()
        for end in sorted({soonest, latest, due, *near, *(edge - 1 for edge in near)}, reverse=True):
            if not len(pieces) or not soonest <= end <= latest:
                continue
            since, value, slope = pieces[max(int(np.searchsorted(edges, min(end, _CUT_OFF), "right")) - 1, 0)].tolist()
            total = (
                cost
                + int(problem.speedup_rate[job]) * (latest - end)
                + int(problem.tardiness_rate[job]) * max(end - due, 0)
            )
            total += value + slope * (end - since)
            if value < _CUT_OFF and (best is None or total < best.cost_to_go):
                best = Move(total, family, now + time, end)
    return best


def best_sequence(problem: FamilyProblem, functions: Functions) -> tuple[int, Ints] | None:
    """The least cost from the start and the sequence that has it, or None if the table has cut everything off."""
    done, moves = [0] * len(problem.sizes), list[Move]()
    while move := best_move(
        problem, functions, done, moves[-1].family if moves else None, moves[-1].end if moves else 0
    ):
        done[move.family] += 1
        moves.append(move)
    return (moves[0].cost_to_go + problem.constant, ints([move.family for move in moves])) if moves else None
