"""The contract of an operator."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from schedfolio.plugin import Ints, ShopInstance
from schedfolio_plugins.engine.workshop import Draft, Workshop


class Operator(ABC):
    """One way to find schedules. The engine runs it in slices, between those of the others."""

    def __init__(self, workshop: Workshop) -> None:
        self.workshop, self.shop = workshop, workshop.shop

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
        self.loss = 0.0  # the share by which repair has lately made its schedules worse
        self._least_loss = 0.0  # likewise, at best

    def fit(self) -> float:
        return 1 / (1 + (self.loss / 0.01) ** 2)

    def share(self, specialists: float) -> float:
        """One repair that costs little is worth many that fail."""
        return 0.5 + 9.5 * max(self.fit(), 1 / (1 + (self._least_loss / 0.05) ** 2))

    def repair(self, option: Ints, start: Ints, objective: float) -> Draft | None:
        draft = self.workshop.repair(option, start, objective)
        loss = 1 if draft is None or draft.breach else max(draft.objective - objective, 0) / max(draft.objective, 1)
        self.loss += (loss - self.loss) / 2
        self._least_loss = min(loss, self._least_loss + (loss - self._least_loss) / 40)
        return draft
