"""Tabu search and path relinking for the makespan."""

from schedfolio_core._search.tabu import TabuSearch, distance, relink

__all__ = ["TabuSearch", "distance", "relink"]
