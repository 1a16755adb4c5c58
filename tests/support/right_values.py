"""The published optimum of the two reference markets."""

from dataclasses import replace

import pytest

PUERTO_CARRENO = [
    (0.270323, {"biomass": 1.758065, "mg1": -0.469032, "mg2": -0.589032, "mg3": -0.7}),
    (0.289677, {"biomass": 2.241935, "mg1": -0.610968, "mg2": -0.730968, "mg3": -0.9}),
    (0.316471, {"biomass": 2.911765, "mg1": -0.830588, "mg2": -0.950588, "mg3": -1.130588}),
]
IEEE14 = [
    (6.583175, {"g0": 62.03528, "g1": 57.28969, "g2": 59.71959, "g3": 36.90251, "g4": 43.05292})
]
RIGHT_VALUES = {"puerto-carreno": PUERTO_CARRENO, "ieee14": IEEE14}


def assert_right(results, case, rel=1e-4):
    for row, (price, powers) in zip(results.intervals, RIGHT_VALUES[case], strict=True):
        assert row.outcome == "cleared"
        assert row.price == pytest.approx(price, rel=rel)
        for name, power in powers.items():
            assert results.power(row.interval, name) == pytest.approx(power, rel=rel)


def numbers(results):
    """All that two runs of one scenario must share to the last bit."""
    intervals = [replace(row, seconds=0) for row in results.intervals]
    return intervals, results.dispatch, results.trades, results.studies, list(results.frequency)
