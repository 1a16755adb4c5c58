"""From the times in a file to the market's intervals.

`readings` holds a profile at its own step, and `placing` moves it onto whole hours or, by
`any_year`, onto the scenario's calendar. `period` chooses a span within the `time_base`, and
`series` fills it. `resample` does the arithmetic.
"""
