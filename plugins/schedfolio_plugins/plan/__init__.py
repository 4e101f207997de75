"""Period planning (Kis and Kovács)."""
