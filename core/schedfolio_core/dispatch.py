"""A first order of operations from a dispatching rule."""

from schedfolio_core._search.dispatch import dispatch

__all__ = ["dispatch"]
