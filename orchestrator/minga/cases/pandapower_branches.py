"""pandapower's lines, transformers and impedances as π circuits, per unit on the network's base."""

import cmath
import math
from collections.abc import Iterator
from math import inf

from minga.cases.pandapower_tables import Row
from minga.faults import UnreadableError
from minga_dispatch.opf.case import Branch

ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
}


def circuit(row: Row, network: Row, start_kv: float, end_kv: float) -> Branch:
    """The element as a branch that has yet to get its name and its buses."""
    base = network.positive("sn_mva")
    if row.table == "line":
        branch = _line(row, base, network.positive("f_hz"), start_kv)
    elif row.table in ("trafo", "trafo3w"):
        branch = _transformer(row, base, start_kv, end_kv)
    else:
        branch = _impedance(row, base)
    if not branch.impedance:
        raise UnreadableError(f"{row} has no impedance", "Give it one, or use a closed switch")
    return branch


def refuse(row: Row, what: str) -> UnreadableError:
    return UnreadableError(f"{row} has {what}, which Minga cannot represent", "Remove that")


def _line(row: Row, base: float, hertz: float, kv: float) -> Branch:
    ohms, length, circuits = kv**2 / base, row.positive("length_km"), row.positive("parallel", 1)
    series = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km"))
    charging = 2 * math.pi * hertz * row.number("c_nf_per_km", 0) * 1e-9
    shunt = complex(row.number("g_us_per_km", 0) * 1e-6, charging) * length * circuits * ohms
    rating = _rating(row, math.sqrt(3) * kv * row.number("max_i_ka", inf))
    amperes = 1e3 * rating / math.sqrt(3) / kv if rating < inf else None
    impedance = series * length / circuits / ohms
    return Branch("", 0, 0, impedance, shunt, max_power=rating, max_amperes=amperes, km=length)


def _transformer(row: Row, base: float, start_kv: float, end_kv: float) -> Branch:
    """pandapower's T circuit, with half of the leakage on each side of the iron."""
    for side in ("resistance", "reactance"):
        if row.number(f"leakage_{side}_ratio_hv", 0.5) != 0.5:
            raise refuse(row, f"an uneven leakage_{side}_ratio_hv")
    if row.flag("tap_dependency_table") or row.flag("tap_dependent_impedance"):
        raise refuse(row, "a table of values by tap position")
    high, low, shift = _tapped(row)
    rating, circuits = row.positive("sn_mva"), row.positive("parallel", 1)
    scale = (low / end_kv) ** 2 * base / rating / circuits
    total, resistive = row.number("vk_percent") / 100, row.number("vkr_percent", 0) / 100
    if abs(resistive) > abs(total):
        raise UnreadableError(f"{row} has vkr_percent above vk_percent", "Correct them")
    series = complex(resistive, math.copysign(math.sqrt(total**2 - resistive**2), total)) * scale
    iron, idle = row.number("pfe_kw", 0) / 1000 / rating, row.number("i0_percent", 0) / 100
    magnetising = complex(iron, -math.sqrt(max(idle**2 - iron**2, 0))) / scale
    star = 1 + series * magnetising / 4
    tap = high / low * end_kv / start_kv
    return Branch("", 0, 0, series * star, magnetising / star, tap, shift, _rating(row, rating))


def _tapped(row: Row) -> tuple[float, float, float]:
    """The two windings' voltages and the phase shift, with the taps where they stand."""
    volts = {side: row.positive(f"vn_{side}_kv") for side in ("hv", "lv")}
    shift = row.number("shift_degree", 0)
    for tap in ("tap", "tap2"):
        side, steps, kind = row.text(f"{tap}_side"), tap_steps(row, tap), _changer(row, tap)
        if not (steps and kind and side in volts):
            continue
        rise = steps * row.number(f"{tap}_step_percent", 0) / 100
        degrees, sign = row.number(f"{tap}_step_degree", 0), 1 if side == "hv" else -1
        if kind == "Ideal" and abs(rise) <= 2:
            shift += sign * (steps * degrees or math.degrees(2 * math.asin(rise / 2)))
        elif kind in ("Ratio", "Symmetrical") and abs(rise) < 1:
            ratio = 1 + cmath.rect(rise, math.radians(degrees))
            volts[side] *= abs(ratio)
            shift += sign * math.degrees(cmath.phase(ratio))
        else:
            raise refuse(row, f"a tap changer of type {kind!r} at step {steps:g}")
    return volts["hv"], volts["lv"], shift


def tap_steps(row: Row, tap: str = "tap") -> float:
    """From the neutral position. As in pandapower, a tap with no neutral stands at it."""
    position = row.number(f"{tap}_pos", row.number(f"{tap}_neutral", 0))
    return position - row.number(f"{tap}_neutral", position)


def ignored_taps(row: Row) -> Iterator[str]:
    """For each tap that has a position but no effect, the columns that it lacks."""
    for tap in ("tap", "tap2"):
        neutral = row.number(f"{tap}_neutral", 0)
        is_unsure = row.text(f"{tap}_step_percent") and not row.text(f"{tap}_neutral")
        if not row.text(f"{tap}_pos") or (row.number(f"{tap}_pos") == neutral and not is_unsure):
            continue
        given = {
            "neutral": row.text(f"{tap}_neutral"),
            "side": row.text(f"{tap}_side") in ("hv", "mv", "lv"),
            "changer_type": _changer(row, tap),
            "step_percent": row.text(f"{tap}_step_percent") or _changer(row, tap) == "Ideal",
        }
        if lacking := [f"{tap}_{column}" for column, value in given.items() if not value]:
            yield " or ".join(lacking)


def _changer(row: Row, tap: str) -> str:
    """Before pandapower 3, a flag told the two kinds apart."""
    if f"{tap}_changer_type" in row.cells:
        kind = row.text(f"{tap}_changer_type")
        return "" if kind in ("nan", "None", "<NA>") else kind  # an empty cell, written as text
    return "Ideal" if row.flag(f"{tap}_phase_shifter") else "Ratio"


def _impedance(row: Row, base: float) -> Branch:
    def pair(real: str, imaginary: str) -> complex:
        return complex(row.number(f"{real}_pu", 0), row.number(f"{imaginary}_pu", 0))

    if pair("rft", "xft") != pair("rtf", "xtf") or pair("gf", "bf") != pair("gt", "bt"):
        raise refuse(row, "other values in one direction than in the other")
    scale = base / row.positive("sn_mva")
    return Branch("", 0, 0, pair("rft", "xft") * scale, 2 * pair("gf", "bf") / scale)


def _rating(row: Row, nominal: float) -> float:
    share = row.number("max_loading_percent", 100) / 100 * row.positive("df", 1)
    rating = nominal * share * row.positive("parallel", 1)
    return rating if rating > 0 else inf
