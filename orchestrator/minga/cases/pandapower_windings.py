"""A three-winding transformer as pandapower solves it: three of two windings, joined in a star."""

import cmath
import math
from typing import Any

from minga.cases.pandapower_branches import tap_steps
from minga.cases.pandapower_tables import Row
from minga.faults import UnreadableError

SIDES = ("hv", "mv", "lv")

_PAIRS = {"hv": ("hv", "mv"), "mv": ("mv", "lv"), "lv": ("hv", "lv")}
"""The windings between which each `vk_…_percent` is measured, on the lower of their ratings."""
_SHARED = ("max_loading_percent", "tap_dependency_table", "tap_dependent_impedance")


def winding(row: Row, side: str) -> Row:
    """From the high-voltage bus to the star point, or from there to one of the other two."""
    pairs = {ends: _short_circuit(row, name) for name, ends in _PAIRS.items()}
    leg = sum(each if side in ends else -each for ends, each in pairs.items()) / 2
    leg *= row.positive(f"sn_{side}_mva")
    cells = {column: row.cells.get(column) for column in _SHARED} | {
        "sn_mva": row.positive(f"sn_{side}_mva"),
        "vn_hv_kv": row.positive("vn_hv_kv"),
        "vn_lv_kv": row.positive(f"vn_{side}_kv"),
        "vk_percent": math.copysign(abs(leg), leg.imag),
        "vkr_percent": leg.real,
        "shift_degree": row.number(f"shift_{side}_degree", 0),
    }
    if side == (row.text("loss_side") if row.text("loss_side") in SIDES else "hv"):
        cells |= {column: row.number(column, 0) for column in ("pfe_kw", "i0_percent")}
    if side == row.text("tap_side"):
        cells |= _tap(row, side)
    return Row(row.table, row.index, cells)


def has_tap_that_pandapower_drops(row: Row) -> bool:
    """Its runpp loses a tap at the star point whose `tap_step_degree` is empty."""
    is_moved = bool(tap_steps(row) and row.number("tap_step_percent", 0))
    return is_moved and row.flag("tap_at_star_point") and not row.text("tap_step_degree")


def _short_circuit(row: Row, name: str) -> complex:
    """The impedance between two windings, in percent on 1 MVA."""
    total, resistive = row.positive(f"vk_{name}_percent"), row.number(f"vkr_{name}_percent", 0)
    if abs(resistive) > total:
        problem = f"{row} has vkr_{name}_percent above vk_{name}_percent"
        raise UnreadableError(problem, "Correct them")
    rating = min(row.positive(f"sn_{side}_mva") for side in _PAIRS[name])
    return complex(resistive, math.sqrt(total**2 - resistive**2)) / rating


def _tap(row: Row, side: str) -> dict[str, Any]:
    """At the star point, the tap is the inverse ratio on the winding's inner end."""
    cells = {column: value for column, value in row.cells.items() if column.startswith("tap_")}
    outer, inner = ("hv", "lv") if side == "hv" else ("lv", "hv")
    degrees = math.radians(row.number("tap_step_degree", 0))
    step = cmath.rect(row.number("tap_step_percent", 0) / 100, degrees)
    is_ratio = row.text("tap_changer_type") != "Ideal" and abs(step * tap_steps(row)) < 1
    if not (row.flag("tap_at_star_point") and is_ratio):
        return cells | {"tap_side": outer}
    size, angle = cmath.polar(-step / (1 + step * tap_steps(row)))
    moved = {"tap_step_percent": 100 * size, "tap_step_degree": math.degrees(angle)}
    return cells | moved | {"tap_side": inner}
