"""New prices and forecasts for a running grid: watching the files, and judging what they say."""
