"""Running registers, which count all the energy since they last stood at 0."""

import re
from dataclasses import replace
from itertools import groupby, islice, pairwise
from statistics import median

from minga.faults import UnreadableError, fold, quote
from minga.scenario.timing.readings import Readings
from minga.scenario.units import unit_in
from minga.tabular import limits

_SAYS_SO = re.compile(r"cumul|regist|reading|lectura|leitura|totali[sz]|counter|contador|index")
_SAMPLE = 10_000
_MARGIN = 3
"""A step after a reset may hold this many times the energy of the busiest ordinary ones."""

_Known = list[tuple[int, int, float]]
"""The slot, the row and the value of each reading, in the order of time."""


def refuse_register(readings: Readings) -> None:
    """Taken for the energy of each step, a register gives thousands of times too much."""
    unit = readings.how.unit or unit_in(readings.header)
    if readings.how.readings or not readings.is_power or (unit and not unit.endswith("h")):
        return
    row_in = readings.line.row_in
    rows = (row_in[slot] for slot in sorted(row_in))
    held = (value for row in rows if (value := readings.values[row]) is not None and value >= 0)
    values = list(islice(held, _SAMPLE))
    if _only_rises(values, bool(unit), bool(_SAYS_SO.search(fold(readings.header)))):
        counted = "" if unit else " and the unit that it counts, such as unit: kWh,"
        raise UnreadableError(
            f"{quote(readings.header)} keeps rising from {values[0]:.12g}, as the running register "
            "of a meter does",
            f"Set readings: cumulative{counted} to take the differences, or readings: interval "
            "if each value stands for its own step",
        )


def _only_rises(values: list[float], is_energy: bool, says_so: bool) -> bool:
    """A morning's load rises too, but not for long, and not by so little of its size."""
    rises = [after - before for before, after in pairwise(values) if after > before]
    falls = [(before, after) for before, after in pairwise(values) if after < before]
    dips = sum(after > before / 2 for before, after in falls)
    if len(rises) < max(2, 3 * len(falls)) or dips > len(rises) // 20:
        return False
    usual = median(rises)
    is_far_from_zero = values[0] > (30 if is_energy else 200) * usual
    if (says_so and is_energy) or (len(rises) >= (3 if is_energy else 5) and is_far_from_zero):
        return True
    is_uneven = sum(abs(rise - usual) > usual / 100 for rise in rises) > len(rises) / 10
    if is_energy:
        return len(values) >= 24 and len(rises) >= 6 * max(len(falls), 1)
    return (is_uneven or says_so) and len(rises) >= 23 * (len(falls) + 1)


def differences(readings: Readings) -> Readings:
    """The energy from each reading to the next. The last reading only closes a step."""
    how, line = readings.how, readings.line
    if readings.is_power:
        how = how.model_copy(update={"unit": _counted_unit(readings)})
    known = _known(readings)
    if len(known) < 2:
        raise UnreadableError("a running register needs two readings", "Add the rows")
    register = _Register(readings, known)
    steps = register.steps()
    slots = sorted(steps)
    rows = [steps[slot][0] for slot in slots]
    closing = {slot - 1: error for slot, error in line.strays.items()}  # it ends that step
    return replace(
        readings,
        how=how,
        line=replace(line, slots=slots, strays=closing | line.strays),
        values=[steps[slot][1] for slot in slots],
        name_of=lambda position: readings.name_of(rows[position]),
        explain_missing=lambda position: register.explain(rows[position]),
        notes=[*readings.notes, *register.notes()],
    )


def _counted_unit(readings: Readings) -> str:
    unit = readings.how.unit or unit_in(readings.header)
    if unit and unit.endswith("h"):
        return unit
    stated = f"is in {unit}" if unit else "states no unit"
    raise UnreadableError(
        f"a running register counts energy, but {quote(readings.header)} {stated}",
        f"Set unit to the one that it counts, such as unit: {unit or 'kW'}h",
    )


def _known(readings: Readings) -> _Known:
    line, known = readings.line, []
    scratch = replace(readings, notes=[])
    for slot, row in sorted(line.row_in.items()):
        value = readings.values[row]
        if any(readings.values[other] != value for other in line.repeats.get(slot, ())):
            (value,) = scratch.between(range(slot, slot + 1), line.step or 1)
        if value is not None and value >= 0:
            known.append((slot, row, value))
    return known


class _Register:
    """Tells a rollover, a reset and a false reading apart."""

    def __init__(self, readings: Readings, known: _Known) -> None:
        self._readings = readings
        self._events: dict[str, list[int]] = {}  # the rows of each thing that happened
        self._reasons: dict[int, str] = {}
        values = [value for value, _ in groupby(value for _, _, value in known)]
        trios = zip(
            [values[0], *values], values, values[1:], [*values[2:], values[-1]], strict=False
        )
        rises = sorted(c - b for a, b, c, d in trios if a <= b < c and not b <= d < c)
        self._most = _MARGIN * rises[len(rises) * 99 // 100] if rises else 0.0
        self._known = self._believed(known)

    def _believed(self, known: _Known) -> _Known:
        """Without readings that leave the count for a while, after which it goes on as before."""
        kept, n = [known[0]], 1
        while n < len(known):
            (slot, _, last), value, end = kept[-1], known[n][2], n + 1
            is_off = value < last or value - last > self._most
            while is_off and end < len(known) and known[end][2] == value:
                end += 1
            then, _, back = known[min(end, len(known) - 1)]
            goes_on = is_off and end < len(known) and 0 <= back - last <= self._most * (then - slot)
            if goes_on and (value > back or (value < last and back > self._most)):
                for _, row, false in known[n:end]:
                    self._reasons[row] = f"holds {false:.12g}, off the register's count"
                n = end
            else:
                kept.append(known[n])
                n += 1
        return kept

    def steps(self) -> dict[int, tuple[int, float | None]]:
        """By slot, the row that closes the step and its energy."""
        line, steps = self._readings.line, dict[int, tuple[int, float | None]]()
        for (slot, _, before), (end, row, after) in pairwise(self._known):
            energy = self._energy(before, after, row, end - slot)
            if end - slot == 1:
                steps[slot] = row, energy
            elif energy is not None and self._readings.how.gaps and end - slot < limits.ROWS:
                steps |= dict.fromkeys(range(slot, end), (row, energy / (end - slot)))
                self._note("the energy across missing readings was spread evenly", row)
            else:
                steps[slot] = line.row_in.get(slot + 1, row), None
                self._reasons.setdefault(row, "comes after missing readings")
        for slot in (0, line.count - 2):  # gaps at either end do not shorten the profile
            steps.setdefault(slot, (line.row_in[slot and line.count - 1], None))
        return steps

    def _energy(self, before: float, after: float, row: int, steps: int) -> float | None:
        if after >= before:
            return round(after - before, 9)
        given, most = self._readings.how.rollover, self._most * steps
        top = given or 10.0 ** len(str(int(before)))
        over = top - before + after
        is_near_top = before > (0.5 if given else 0.9) * top
        is_likely = (over <= most or after < before / 2) if given else over <= most and top >= 1000
        if before <= top and is_near_top and is_likely:
            self._note(f"the register rolled over at {top:.12g}", row)
            return round(over, 9)
        if after <= most and (after < before / 2 or before <= most):
            self._note("the register was reset, and counted on from 0", row)
            return after
        self._reasons[row] = (
            f"falls from {before:.12g} to {after:.12g}, as if the meter was changed"
        )
        return None

    def _note(self, event: str, row: int) -> None:
        self._events.setdefault(event, []).append(row)

    def explain(self, row: int) -> tuple[str, str]:
        if row not in self._reasons:
            return self._readings.explain_missing(row)
        is_fall = self._reasons[row].startswith("falls")
        return self._reasons[row], "set rollover if the register wraps round, " * is_fall

    def notes(self) -> list[str]:
        readings = self._readings
        return [
            f"{readings.origin}: in {quote(readings.header)}, {event} "
            f"({len(rows):,} in all, the first at {readings.name_of(rows[0])})"
            for event, rows in self._events.items()
        ]
