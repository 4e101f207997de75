"""A shop as the kernels take it: `instance.kernel`."""

from schedfolio_core._timing.shop import Shop

__all__ = ["Shop"]
