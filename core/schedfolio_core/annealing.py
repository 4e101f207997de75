"""The base class of the native local searches."""

from schedfolio_core._base.annealer import Annealer

__all__ = ["Annealer"]
