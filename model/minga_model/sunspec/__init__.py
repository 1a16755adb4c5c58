"""The SunSpec information model, as far as agents and the emulated plant share it."""
