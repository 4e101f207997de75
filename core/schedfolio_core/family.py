"""The dynamic programme and the search for families on one machine."""

from schedfolio_core._family.families import Families
from schedfolio_core._family.family_dp import FamilyTable
from schedfolio_core._family.family_search import FamilySearch, optimal_durations

__all__ = ["Families", "FamilySearch", "FamilyTable", "optimal_durations"]
