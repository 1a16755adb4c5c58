"""A participant on the market bus, from one interval to the next."""
