"""Bounds and sequences on one machine."""

from schedfolio_core._bounds.one_machine import preemptive_bound, sequence

__all__ = ["preemptive_bound", "sequence"]
