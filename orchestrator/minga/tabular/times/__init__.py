"""The times of a table's rows.

`stamps` reads a cell, `columns` finds the columns, `calendar` settles the dates, and `timeline`
puts the rows on a regular grid. Times and lengths are whole microseconds, so that steps add up
exactly.
"""
