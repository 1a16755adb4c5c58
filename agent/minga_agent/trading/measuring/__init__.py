"""The market side of an owner with real equipment. No other owner loads it."""
