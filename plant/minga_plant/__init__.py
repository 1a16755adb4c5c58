"""Internal: the grid emulator."""
