"""Methods for any problem, or for broad classes of shops."""
