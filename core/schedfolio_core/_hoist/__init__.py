"""Hoist lines."""
