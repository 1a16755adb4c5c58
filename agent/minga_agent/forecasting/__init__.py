"""Forecasts of a real load or source, from its own readings. They need no numpy."""
