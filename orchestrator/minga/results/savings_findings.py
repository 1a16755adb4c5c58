"""What a reader should know before trusting the savings of a watched run, as sentences."""

from collections.abc import Iterator

from minga.output.wording import number
from minga.record.info import RunInfo
from minga.results.equipment_rows import Savings

SHORT_HOURS = 24.0
"""Less than this does not hold a day's cycle of sun and demand."""
LARGE_SHARE = 0.5
"""Of the site's cost. Better dispatch alone seldom saves more."""


def span(hours: float) -> str:
    """`40 s`, `12 min` or `36.5 h`."""
    unit, scale = ("h", 1) if hours >= 1 else ("min", 60) if hours >= 1 / 60 else ("s", 3600)
    return f"{hours * scale:,.1f}".removesuffix(".0") + f" {unit}"


def doubts(found: Savings, info: RunInfo, has_odd_meters: bool) -> Iterator[str]:
    if not found.minga:
        return
    if has_odd_meters:
        yield "Do not trust the savings until the warning on the meters is put right."
    if found.minga.unserved:
        yield (
            f"Minga's dispatch would have left {number(found.minga.unserved)} {info.energy_unit} "
            "of the metered demand unserved, which is odd. The savings charge it at the cheapest "
            "source's cost. Check the devices' limits in the scenario against the meters."
        )


def remarks(found: Savings, info: RunInfo) -> Iterator[str]:
    if found.hours_left_out:
        reasons = [*dict.fromkeys(it.left_out for it in found.intervals if it.left_out)]
        yield (
            f"The savings leave out {span(found.hours_left_out)} of the "
            f"{span(found.hours + found.hours_left_out)} watched: {'; '.join(reasons[:4])}."
        )
    if not (found.site and found.minga and found.cost is not None):
        return
    if found.hours < SHORT_HOURS - 1e-9:
        yield (
            f"The savings cover only {span(found.hours)}, which is less than one day's sun and "
            "demand. Watch for a week or more before you scale them up."
        )
    scale = max(abs(found.site.cost), abs(found.site.spent))
    if found.cost < -1e-3 * scale:
        yield (
            "Minga's dispatch would have cost more than the site's own, which is odd. Check the "
            "forecasts, the costs and the batteries' valuations. Without market.lookahead, Minga "
            "keeps every generator on."
        )
    elif found.cost > LARGE_SHARE * scale > 0:
        yield (
            "The saving is over half of the site's cost, which is unusually large. Check that the "
            "scenario holds the site's real limits and reserve."
        )
    allowance = found.charge_price * (found.minga.charge_left - found.site.charge_left)
    if allowance > max(found.cost / 2, 0.0) and found.cost > 1e-3 * scale:
        yield "Most of the saving is the value of charge left in the batteries, and not yet fuel."
