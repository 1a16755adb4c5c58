"""What a reader should know of a run's real meters, as sentences."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from minga.output.wording import count, interval_spans, listing, number
from minga.record.info import RunInfo
from minga.results.equipment_rows import Metering, MeterReading
from minga.results.meters import Key, MeteredInterval
from minga.results.rows import Dispatch
from minga.results.watching import Watch
from minga_model.devices.registry import traits_of

MOST_LOST = 0.1
"""Of the supply. A small grid's wires seldom lose more."""
MOST_GAINED = 0.03
"""Of the demand. Meters that see this much more drawn than fed in are not just inaccurate."""
STANDBY = 0.02
"""Of the largest power at the site. An idle inverter or engine may draw this much."""
LEAST_SWING = 0.05
"""Of a battery's charge. Smaller moves may be its gauge's rounding."""
AGREED_AHEAD = 2
"""The running interval and the next are recorded before their meters."""


def unbilled(watches: Mapping[int, Watch]) -> Iterator[str]:
    whole = sum(it.is_whole for it in watches.values())
    if whole:
        yield (
            f"Minga only watched in {count(whole, 'interval')}. Its set-points and trades there "
            "were never carried out, and nothing is billed for that time."
        )
    if mixed := [it for it in watches.values() if not it.is_whole]:
        owners = listing(sorted({name for it in mixed for name in it.owners}))
        yield (
            f"In {count(len(mixed), 'interval')}, Minga dispatched some devices and only watched "
            f"those of {owners}. Trades with a watching owner are not billed. The energy that "
            "really flowed is settled from the meters, as imbalance."
        )


def due(readings: Sequence[MeterReading]) -> list[MeterReading]:
    """Without the newest intervals, if they have no readings because they have not ended."""
    ended = max((it.interval for it in readings), default=0) - AGREED_AHEAD
    ended = max([ended, *(it.interval for it in readings if it.power is not None)])
    return [it for it in readings if it.interval <= ended]


def gaps(readings: Sequence[MeterReading]) -> Iterator[str]:
    if not any(it.is_read for it in readings):
        yield "No real device has been read yet. Check each connection with `minga probe`."
        return
    lacking: dict[str, int] = defaultdict(int)
    for it in due(readings):
        if not it.is_read:
            lacking[it.address] += 1
    if lacking:
        spells = [
            f"{listing([it for it in lacking if lacking[it] == n])} in {count(n, 'interval')}"
            for n in sorted(set(lacking.values()), reverse=True)[:4]
        ]
        yield (
            f"There are too few readings of {'; '.join(spells)}. Where nothing else metered a "
            "device, its set-point stands in, or 0 if Minga only watched."
        )


def priced_in_manual(readings: Sequence[MeterReading], billed: Sequence[Dispatch]) -> Iterator[str]:
    """The market sheds or spills only at an extreme price."""
    extreme = {it.interval for it in billed if it.has_shed or it.has_spilled}
    if found := [it for it in readings if it.out == "manual" and it.interval in extreme]:
        yield (
            f"With {listing(sorted({it.address for it in found}))} in manual, the market could not "
            f"balance in {interval_spans(sorted({it.interval for it in found}))}. A device in "
            "manual bids about the power that it was giving, so the extreme price may come from "
            "no real shortage or surplus. Review the bills for that time."
        )


def is_unbalanced(sums: Metering) -> bool:
    return not -MOST_GAINED <= sums.share <= MOST_LOST


def oddities(info: RunInfo, sums: Metering, real: Iterable[MeteredInterval]) -> Iterator[str]:
    whole = [it for it in real if not it.unread()]
    if is_unbalanced(sums):
        amount = f"{number(abs(sums.residue))} {info.energy_unit} ({abs(sums.share):.0%})"
        cause = "more fed in than drawn. That is much for losses, so a load may lack a meter"
        if sums.residue < 0:
            cause = "more drawn than fed in, which cannot be. A source may lack a meter"
        yield f"The meters do not balance: they show {amount} {cause}, or a scale may be wrong."
    if reversed_ := sorted(map(".".join, _reversed(info, whole, is_unbalanced(sums)))):
        yield (
            f"The sign of {listing(reversed_)} looks reversed. Power fed into the grid must be "
            "positive. Check the wiring, or change `sign` in the device's connection."
        )


def _reversed(info: RunInfo, real: Sequence[MeteredInterval], is_odd: bool) -> set[Key]:
    """By a device's kind, by a battery's charge, or because turning it makes the meters balance."""
    powers = [it.powers() for it in real]
    residues = [sum(it.values()) for it in powers]
    least = STANDBY * max((abs(power) for it in powers for power in it.values()), default=0.0)
    found, mending = set(), set()
    for key in {key for it in real for key in it.own}:
        traits, own = traits_of(info.type_of(*key)), [it.get(key, 0.0) for it in powers]
        mean = sum(own) / len(own)
        is_backward = (traits.is_source and mean < -least) or (traits.only_draws and mean > least)
        if is_backward or (traits.is_storage and _fills_as_it_gives(key, real)):
            found.add(key)
        elif is_odd and not (traits.is_source or traits.only_draws):
            turned = sum(abs(rest - 2 * it) for rest, it in zip(residues, own, strict=True))
            mending |= {key} if turned < sum(map(abs, residues)) / 3 else set()
    return found or mending


def _fills_as_it_gives(key: Key, real: Sequence[MeteredInterval]) -> bool:
    rows = [it.own[key] for it in real if key in it.own]
    rise = sum(
        (after.soc - before.soc) * (1 if after.power > 0 else -1)
        for before, after in pairwise(rows)
        if after.interval == before.interval + 1
        and after.power
        and before.soc is not None
        and after.soc is not None
    )
    return rise > LEAST_SWING
