"""Minga: peer-to-peer markets and frequency control for isolated grids."""
