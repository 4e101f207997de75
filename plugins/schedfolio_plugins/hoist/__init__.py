"""Lines served by one hoist (Aguirre and others)."""
