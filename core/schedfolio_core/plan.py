"""Local search for plans."""

from schedfolio_core._packing.plan_search import PlanSearch

__all__ = ["PlanSearch"]
