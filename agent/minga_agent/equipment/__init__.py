"""Real equipment: the port to a site's devices, its adapters, and the core that drives them."""
