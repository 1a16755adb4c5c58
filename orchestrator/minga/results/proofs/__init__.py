"""Signed trades: an owner's statement of them, and their check with public keys alone."""
