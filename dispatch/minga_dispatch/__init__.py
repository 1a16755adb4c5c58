"""Internal: the central studies of an operator who holds the whole scenario."""
