"""Shops that minimise cost under releases and deadlines (Harjunkoski and Grossmann)."""
