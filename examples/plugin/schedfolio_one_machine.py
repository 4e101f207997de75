"""Weighted tardiness on one machine: a formulation that proves, and a strategy that searches."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from schedfolio.plugin import (
    Bid,
    Context,
    Feature,
    Formulation,
    Ints,
    Method,
    MilpModel,
    ShopInstance,
    ShopSchedule,
    Strategy,
    hookimpl,
)


def in_order(shop: ShopInstance, order: Ints) -> ShopSchedule:
    """The jobs back to back. With one step and one option each, job, operation and option share an index."""
    end = np.empty_like(order)
    end[order] = np.cumsum(shop.option_duration[order])
    return ShopSchedule(np.arange(shop.op_count), end - shop.option_duration, end, end)


class OneMachine(Method[ShopInstance]):
    features = Feature.SHOP | Feature.TARDINESS
    contract = 1

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        return None if len(set(instance.option_machine)) == 1 else "the jobs do not all run on one machine"

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(share=100)


class LinearOrder(OneMachine, Formulation[ShopInstance]):
    name = "linear-order"
    summary = "a binary for each pair of jobs on one machine"

    def memory(self, instance: ShopInstance, options: Any) -> float:
        return 1000 * instance.job_count**3

    def build(self, context: Context[ShopInstance]) -> MilpModel:
        import cvxpy as cp

        shop, count = context.instance, context.instance.job_count
        before = cp.Variable((count, count), boolean=True)
        tardiness = cp.Variable(count, nonneg=True)
        a, b, c = (index.ravel() for index in np.indices((count,) * 3))
        constraints = [
            before + before.T == 1 - np.eye(count),
            before[a, b] + before[b, c] + before[c, a] <= 2,
            tardiness >= shop.option_duration @ before + shop.option_duration - shop.job_due,
        ]
        problem = cp.Problem(cp.Minimize(shop.job_tardiness_rate @ tardiness), constraints)
        return MilpModel(problem, decode=lambda: in_order(shop, np.argsort(before.value.sum(axis=0))))


@dataclass(frozen=True)
class SwapOptions:
    tries: int = 10_000


class RandomSwaps(OneMachine, Strategy[ShopInstance]):
    name = "random-swaps"
    summary = "earliest due date first, then random swaps that do no harm"
    Options = SwapOptions
    repeatable = True

    def run(self, context: Context[ShopInstance]) -> None:
        shop, random = context.instance, np.random.default_rng(context.seed)
        order = np.argsort(shop.job_due)
        objective = context.offer(in_order(shop, order))
        for _ in range(context.options.tries):
            if context.should_stop():
                return
            trial, pair = order.copy(), random.integers(shop.job_count, size=2)
            trial[pair] = trial[pair[::-1]]
            if (found := context.offer(in_order(shop, trial))) <= objective:
                order, objective = trial, found
            context.spend(5e-5)


@hookimpl
def schedfolio_formulations() -> list[Formulation[ShopInstance]]:
    return [LinearOrder()]


@hookimpl
def schedfolio_strategies() -> list[Strategy[ShopInstance]]:
    return [RandomSwaps()]
