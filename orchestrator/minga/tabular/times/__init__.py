"""The times of a table's rows.

`stamps` reads a cell and `columns` finds the columns, with `parts` and `clock_parts` for a time
that is spread over several. `calendar` settles the dates, `clock_changes` the offsets, and
`timeline` puts the rows on a regular grid. `hours_across` reads a header that holds times.
Times and lengths are whole microseconds, so that steps add up exactly.
"""
