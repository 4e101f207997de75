"""Builds CP-SAT and CVXPY models, their cuts and their decoders, grouped by problem structure."""
