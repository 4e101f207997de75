"""Times a shop from its options and an order of its operations."""

from schedfolio_core._timing.sequences import Evaluation

__all__ = ["Evaluation"]
