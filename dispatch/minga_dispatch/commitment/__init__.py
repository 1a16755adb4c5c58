"""Unit commitment as a mixed-integer program on HiGHS. This needs the extra `dispatch`.

`minga_model.planning` holds the data. `units`, `resources` and `system` state the constraints in
the terms of `program`, `solver` hands them to HiGHS, and `solve` goes from a problem to its
`schedules` and `prices`. On a network, `on_wires` does that instead: `network` states the balance
and the limits, from the tangents in `cuts`.
"""
