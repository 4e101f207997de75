"""Shops as the kernels see them, and the timing of their operations."""
