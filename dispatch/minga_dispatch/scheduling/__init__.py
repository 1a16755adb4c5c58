"""Unit commitment as a mixed-integer program on HiGHS. This needs the extra `dispatch`.

`problem` holds the data. `units`, `resources` and `system` state the constraints in the terms of
`linear`, `highs` runs the solver, and `solve` goes from a problem to its schedule and prices.
"""
