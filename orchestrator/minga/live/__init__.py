"""Live operation: one process for each command, and the operator's view of them."""
