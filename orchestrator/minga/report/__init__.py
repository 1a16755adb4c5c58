"""Pages that tell results and open offline. `page` is their frame, and `run` that of a run."""
