"""Unit commitment as a mixed-integer program on HiGHS. All but `settings` needs the extra.

`problem` holds the data. `units`, `resources` and `system` state the constraints in the terms of
`program`, `solver` hands them to HiGHS, and `solve` goes from a problem to its schedule and prices.
"""
