"""Finds rows and columns for linear programmes."""

from schedfolio_core._bounds.cliques import violated_cliques
from schedfolio_core._bounds.machine_sets import profitable_sets

__all__ = ["profitable_sets", "violated_cliques"]
