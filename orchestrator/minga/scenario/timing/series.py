"""From a profile's own step and unit to the market's, keeping its energy."""

from dataclasses import dataclass

from minga.faults import UnreadableError
from minga.scenario.timing.period import Period
from minga.scenario.timing.readings import Readings
from minga.scenario.timing.resample import resample, slots_under
from minga.scenario.units import conversion, require_weather_unit
from minga.tabular import limits
from minga.tabular.times.stamps import DAY, HOUR, MINUTE
from minga.tabular.times.timeline import show_length

_YEARS = {
    days * DAY // (minutes * MINUTE): minutes * MINUTE
    for days in (365, 366)
    for minutes in (1, 5, 10, 15, 30, 60)
}
"""By the number of rows in a year, their step."""


@dataclass(frozen=True, slots=True)
class Series:
    """A value for each interval, and where each came from."""

    readings: Readings
    span: range
    step: int
    values: list[float]

    def source(self, interval: int) -> str:
        begin, readings = self.span[interval], self.readings
        slots = slots_under(begin, begin + self.span.step, self.step)
        rows = [readings.line.row_in[slot] for slot in slots if slot in readings.line.row_in]
        cells = dict.fromkeys(map(readings.name_of, rows[:1] + rows[-1:]))
        return f"{readings.origin}, {' to '.join(cells) or 'a filled gap'}"


def _tell_step(readings: Readings, step: int) -> None:
    """Rows without times take the market's step, unless their number speaks against it."""
    rows, taken = readings.line.count, show_length(step)
    if (likely := _YEARS.get(rows, step)) != step:
        raise UnreadableError(
            f"it has no times, and its {rows:,} rows are a year in steps of {show_length(likely)}, "
            f"but the market's interval is {taken}",
            f"Set step: {show_length(likely)} if they are a year, or step: {taken} if they are not",
        )
    other = "15min" if step == HOUR else "1h"
    readings.notes.append(
        f"{readings.origin}: it has no times, so each row was taken as {taken}, the market's "
        f"interval. If a row covers another time, set it, as in step: {other}"
    )


def fit(readings: Readings, period: Period, power_unit: str | None) -> Series:
    step = period.step_of(readings.line)
    if period.assumes_step(readings.line) and not readings.has_intervals:
        _tell_step(readings, step)
    span = period.span_of(readings.line)
    if readings.line.past_the_hour == HOUR // 2 and readings.header and not readings.how.stamps:
        readings.notes.append(
            f"{readings.origin}: its hours were taken to begin at half past. Set stamps: middle "
            "if each time stands for its whole hour"
        )
    if span.stop - span.start > limits.ROWS * span.step:
        raise UnreadableError(
            f"from {readings.line.show(readings.line.first + span.start)} to "
            f"{readings.line.show(readings.line.first + span.stop)}, its intervals of "
            f"{show_length(span.step)} pass the limit of {limits.ROWS:,}",
            "Correct a stray date, lengthen market.interval, or set a shorter horizon",
        )
    factor = readings.scale
    if readings.is_power and power_unit:
        factor *= conversion(readings.header, readings.how.unit, power_unit, step / HOUR)
    elif readings.is_power and readings.how.unit:
        raise UnreadableError("there is no power_unit here to convert to", "Use scale, not unit")
    elif not readings.is_power and "scale" not in readings.how.model_fields_set:
        require_weather_unit(readings.header, step / HOUR)
    slots = slots_under(span.start, span.stop, step)
    values = readings.between(slots, step)
    is_resampled = step != span.step or span.start % step != 0
    if is_resampled:
        begins = range(span.start % step, span.stop - slots.start * step, span.step)
        values = resample(values, step, begins)
        readings.notes.append(
            f"{readings.origin}: its steps of {show_length(step)} were resampled to the "
            f"intervals of {show_length(span.step)}, keeping energy"
        )
    if factor != 1 or (is_resampled and (step % span.step or span.start % span.step)):
        # 1.1 MW must come out as 1100 kW, and not a hair above a rating of 1100.
        values = [float(f"{value * factor:.15g}") for value in values]
    return Series(readings, span, step, values)
