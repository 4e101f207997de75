"""Families of jobs on one machine."""
