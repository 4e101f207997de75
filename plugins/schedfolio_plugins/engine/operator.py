"""The contract of an operator."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from functools import cached_property

import numpy as np

from schedfolio.plugin import Ints, ShopInstance
from schedfolio_formulations.general.windows import Windows, windows
from schedfolio_plugins.engine.dates import has_begun
from schedfolio_plugins.engine.essence import essence_of
from schedfolio_plugins.engine.workshop import Draft, Workshop


class Operator(ABC):
    """One way to find schedules. The engine runs it in slices, between those of the others."""

    def __init__(self, workshop: Workshop) -> None:
        self.workshop, self.shop = workshop, self.sees(workshop.shop)

    @classmethod
    def sees(cls, shop: ShopInstance) -> ShopInstance:
        """The shop that `applies` is asked about, and that it searches."""
        return shop

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        return True

    @abstractmethod
    def share(self, specialists: float) -> float:
        """A first guess of the time that it deserves, from 0 to 10. `specialists` is the best fit of any relaxation."""

    @abstractmethod
    def slices(self) -> Iterator[None]:
        """Searches without end, and yields about every 20 milliseconds."""

    def fit(self) -> float:
        """From 0 to 1: how well the structure that it knows describes the shop."""
        return 0


class Relaxation(Operator):
    """A fast search on the shop without some of its rules. The timetable repairs what it finds.

    Rules that do not bind cost nothing in repair, so the search then keeps its share, whatever rules they are.
    """

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        self.essence = essence_of(workshop.shop)
        self.loss = 0.0  # the share by which repair has lately made its schedules worse
        self._least_loss = 0.0  # likewise, at best

    @classmethod
    def sees(cls, shop: ShopInstance) -> ShopInstance:
        return essence_of(shop).shop

    @cached_property
    def window(self) -> Windows:
        return self.workshop.window if self.shop is self.workshop.shop else windows(self.shop)

    @property
    def best(self) -> Draft | None:
        """The workshop's, as it is in the shop that this sees."""
        return (best := self.workshop.best) and self._inward(best)

    def wait_for_best(self) -> Generator[None, None, Draft]:
        return self._inward((yield from self.workshop.wait_for_best()))

    def _inward(self, draft: Draft) -> Draft:
        if self.shop is self.workshop.shop:
            return draft
        schedule = self.essence.inward(draft.schedule)
        return Draft(draft.breach, self.shop.objective(schedule), schedule)

    def _is_done(self) -> bool:
        """Only the costs that it does not see can still fall."""
        best = self.workshop.context.best if self.essence.has_fewer_costs else None
        return best is not None and best.objective - self.workshop.context.bound < self.shop.makespan_rate

    def fit(self) -> float:
        return 0 if self._is_done() else 1 / (1 + (self.loss / 0.01) ** 2)

    def share(self, specialists: float) -> float:
        """One repair that costs little is worth many that fail."""
        return 0.5 + (0 if self._is_done() else 9.5 * max(self.fit(), 1 / (1 + (self._least_loss / 0.05) ** 2)))

    def repair(self, option: Ints, start: Ints, objective: float) -> None:
        """For starts and an objective in the shop that it sees."""
        loss = 1.0
        real = self.workshop.shop
        start = np.where(has_begun(real), real.op_pinned_start, self.essence.real_starts(start))
        for draft in map(self._inward, self.workshop.repairs(option, start)):
            if not draft.breach:
                loss = min(loss, max(draft.objective - objective, 0) / max(draft.objective, 1))
            if not loss:
                break
        self.loss += (loss - self.loss) / 2
        self._least_loss = min(loss, self._least_loss + (loss - self._least_loss) / 40)
