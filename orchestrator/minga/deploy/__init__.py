"""Folders for the hosts of a live grid, and the same grid as a Compose cluster."""
