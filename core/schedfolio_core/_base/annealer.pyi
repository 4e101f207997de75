from schedfolio_core._base.common import Ints

class Annealer:
    cost: int
    breach: int
    best_cost: int
    effort: int
    @property
    def has_best(self) -> bool: ...
    def run(self, effort: int, temperature: float, penalty: float) -> float: ...
    def probe(self, moves: int, effort: int) -> tuple[Ints, Ints]: ...
