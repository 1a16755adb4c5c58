"""What every participant is handed: the public rules, the graph, and its own devices."""
