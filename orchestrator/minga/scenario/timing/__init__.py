"""From the times in a file to the market's intervals.

`readings` holds a profile at its own step, `period` chooses a span within the `time_base`, and
`series` fills it. `resample` does the arithmetic.
"""
