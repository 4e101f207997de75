"""Bounds, inequalities and solutions for bin packing."""

from schedfolio_core._packing.packing import (
    fekete_schepers,
    first_fit_decreasing,
    inequality,
    l1,
    l2,
    longest_processing_time,
    pack,
    separate,
)

__all__ = [
    "fekete_schepers",
    "first_fit_decreasing",
    "inequality",
    "l1",
    "l2",
    "longest_processing_time",
    "pack",
    "separate",
]
