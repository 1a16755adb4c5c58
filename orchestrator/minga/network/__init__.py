"""The owner of the wires, `@network`: one more peer in the negotiation."""
