"""Problems as methods see them: indices from 0, integer ticks and flat arrays."""
