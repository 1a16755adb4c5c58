"""Internal: one participant, with its devices, negotiation and controllers."""
