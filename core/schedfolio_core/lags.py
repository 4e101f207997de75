"""Earliest times under minimum and maximum lags."""

from schedfolio_core._timing.lags import LagGraph, longest_paths

__all__ = ["LagGraph", "longest_paths"]
