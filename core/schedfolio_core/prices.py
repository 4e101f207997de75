"""Shortest paths under prices for capacity."""

from schedfolio_core._bounds.priced_jobs import PricedJobs

__all__ = ["PricedJobs"]
