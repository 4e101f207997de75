"""Runs methods side by side in worker processes, and believes only what it has checked."""
