"""Bounds, cuts and pricing."""
