"""CP-SAT models of any shop."""
