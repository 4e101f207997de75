"""Problems as planners describe them: validated, immutable, in names and decimals."""
