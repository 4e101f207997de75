"""Earliest times under minimum and maximum lags."""

from schedfolio_core._timing.lags import LagGraph

__all__ = ["LagGraph"]
