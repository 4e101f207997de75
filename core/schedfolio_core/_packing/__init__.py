"""Bin packing, and plans."""
