"""The contract of a method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple

from schedfolio.instance.features import Feature
from schedfolio.plugin.context import Context, InstanceT
from schedfolio.plugin.models import Model

CONTRACT = 1


class Bid(NamedTuple):
    """How much of the cores a method deserves on an instance.

    Time goes to each of the `copies` in proportion to `share`. 10 suits a method made for this very structure, 1 a
    general one that may help, and 0 one that should run only when it is named.
    """

    share: float = 5
    copies: int = 1


@dataclass(frozen=True)
class NoOptions:
    pass


class Method(ABC, Generic[InstanceT]):
    """What formulations and strategies share. Import solvers inside `build` or `run`, so that listing stays quick."""

    name: str
    features: Feature
    summary: str = ""
    exact: bool = False  # whether its bounds and verdicts of infeasibility are proofs
    repeatable: bool = False  # whether it counts its work and ignores the clock in a deterministic run
    spreads: Literal["threads", "copies"] | None = None  # how it can use spare cores
    Options: type = NoOptions  # a frozen dataclass whose fields have defaults
    contract: int = 1  # the version of the plugin contract that it was written for

    def declines(self, instance: InstanceT, options: Any) -> str | None:
        """Why it cannot take an instance although it supports all its features."""
        return None

    def memory(self, instance: InstanceT, options: Any) -> float:
        """The bytes that it expects to need. Above the race's limit it steps aside."""
        return 0

    def bid(self, instance: InstanceT) -> Bid:
        return Bid()

    @abstractmethod
    def run(self, context: Context[InstanceT]) -> None:
        """Offers schedules and bounds until it has no more, or until the context says stop."""


class Strategy(Method[InstanceT]):
    """A method with its own loop, in `run`."""


class Formulation(Method[InstanceT]):
    """A method that builds one model of the whole problem, whose objective is in objective units."""

    exact = True

    @abstractmethod
    def build(self, context: Context[InstanceT]) -> Model:
        """The model. It may leave out schedules above `context.cutoff`, and its `decode` returns a schedule."""

    def run(self, context: Context[InstanceT]) -> None:
        while not context.should_stop():
            cutoff = context.cutoff
            outcome = context.solve_whole(self.build(context))
            if outcome.status in ("optimal", "infeasible") or context.cutoff == cutoff:
                return
