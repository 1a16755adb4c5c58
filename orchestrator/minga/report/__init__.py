"""The report of a run, which opens offline. `run` orders its topics, and `writing` saves it."""
