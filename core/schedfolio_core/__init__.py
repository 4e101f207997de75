"""Cython kernels on flat integer arrays. They copy and validate their arguments, and run without the GIL."""
