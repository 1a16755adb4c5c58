"""Internal: the kinds of device, and what the market, the plant and the studies ask of them."""
