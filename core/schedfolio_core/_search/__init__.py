"""Searches for shops."""
