"""The answer to a problem, and its tables."""
