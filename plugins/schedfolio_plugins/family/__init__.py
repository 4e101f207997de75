"""One machine with families and durations that can be shortened (Giglio)."""
