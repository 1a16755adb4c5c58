"""The production cores on a simulated network, under seeded schedules of faults."""
