"""From the times in a file to the market's intervals.

`stamps` reads a cell, `columns` finds the columns, `calendar` settles the dates, `timeline` puts
the rows on a regular grid, `period` chooses a span within the `frame`, and `resample` fills it.
Times and lengths are whole microseconds, so that steps add up exactly.
"""
