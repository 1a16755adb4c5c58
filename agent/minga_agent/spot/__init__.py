"""The spot mechanism: a microgrid serves itself, and imports only what it lacks."""
