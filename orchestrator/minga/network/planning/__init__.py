"""The network's owner in the negotiation of plans. `core.PlanDesk` is the way in."""
