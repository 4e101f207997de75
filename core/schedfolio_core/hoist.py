"""Search on the sequence of a hoist's moves."""

from schedfolio_core._hoist.hoist_search import HoistSearch

__all__ = ["HoistSearch"]
