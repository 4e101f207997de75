"""One machine, families in a fixed order, durations that can be shortened, and weighted tardiness. Public."""

from schedfolio.plugin.family.problem import FEATURES, FamilyProblem, NotAFamilyProblem
from schedfolio.plugin.family.table import best_sequence, table_bytes

__all__ = ["FEATURES", "FamilyProblem", "NotAFamilyProblem", "best_sequence", "table_bytes"]
