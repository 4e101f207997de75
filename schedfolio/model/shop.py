"""A shop problem: when and where each step of each job runs."""

from schedfolio.model.fields import part
from schedfolio.model.plant import Plant
from schedfolio.model.problem import ProblemMethods
from schedfolio.model.validation import validate_shop


@part
class Shop(Plant, ProblemMethods):
    """Machines, routings and orders. It is immutable, and well formed: every name in it leads somewhere."""

    def __repr__(self) -> str:
        return self.summary()

    def __post_init__(self) -> None:
        validate_shop(self)
