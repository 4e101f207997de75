"""What every layer needs: errors, limits, exact arithmetic, safe writes and the size of the machine."""
