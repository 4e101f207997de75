from schedfolio_core._base.common import Ints

class Annealer:
    """Anneals for so much effort. Returns the share of the moves after which the solution was feasible."""

    cost: int
    breach: int
    best_cost: int
    effort: int
    @property
    def has_best(self) -> bool:
        """Anneals for so much effort. Returns the share of the moves after which the solution was feasible."""

    def run(self, effort: int, temperature: float, penalty: float) -> float:
        """Anneals for so much effort. Returns the share of the moves after which the solution was feasible."""

    def probe(self, moves: int, effort: int) -> tuple[Ints, Ints]:
        """Tries moves without keeping them. Returns their changes in cost and in breach, to scale a temperature by."""
