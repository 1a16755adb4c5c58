"""How participants agree on prices and powers. `docs/market.md` gives the equations."""
