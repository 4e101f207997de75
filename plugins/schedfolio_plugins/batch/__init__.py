"""Batch plants on a time grid (Gicquel, Hege, Minoux and van Canneyt)."""
