"""The plan ahead, as `minga status` shows it."""

from collections.abc import Iterator
from datetime import datetime

from minga.live.status import GridStatus
from minga.output.tables import Column, Table, shared_scale
from minga.output.wording import fixed, listing
from minga.record.info import RunInfo
from minga.results.plan_findings import shortages
from minga_broker.messages.outlook import DeviceOutlook, Outlook

_HEADLINES = {
    "current": "The plan is current.",
    "kept": "The last plan is kept, since no newer one has been agreed.",
    "none": "There is no plan, so every generator runs that may.",
}


def plan_lines(status: GridStatus, info: RunInfo) -> Iterator[str]:
    if status.plan is None:
        return
    plans = _plans(status)
    alike = {name: it for name, it in plans.items() if it.status == status.plan}
    line, plan = _HEADLINES[status.plan], next(iter(alike.values()))
    if status.plan != "none" and plan.made and plan.until:
        line += f" It was made at {_clock(plan.made, info)}, and runs until "
        line += f"{_clock(plan.until, info)}."
    yield line
    if len(alike) < len(plans):
        yield f"That is so for {listing([*alike])}. The others' plan is newer."
    if plan.short:
        yield f"In some of its intervals the grid lacks {shortages(plan.short)}."


def plan_table(status: GridStatus, info: RunInfo) -> Table | None:
    """Of generators, and of batteries with a capacity."""
    plans = _plans(status)
    devices = {
        f"{name}.{it.device}": it
        for name, plan in plans.items()
        for it in plan.devices
        if it.on is not None or any(soc is not None for soc in it.socs)
    }
    if not devices:
        return None
    states = [{True: "on", False: "off", None: ""}[it.on] for it in devices.values()]
    powers = {
        "Planned": [it.planned for it in devices.values()],
        "Actual": [it.actual for it in devices.values()],
    }
    columns = [
        Column("Device", None, list(devices)),
        Column("Now", None, states),
        Column("Next", None, [_next(it, info) for it in devices.values()]),
        *shared_scale(info.power_unit, powers, digits=4),
    ]
    charges = [it.socs[0] if it.socs else None for it in devices.values()]
    notes = [_compared(status, info)]
    if any(soc is not None for soc in charges):
        cells = ["" if soc is None else fixed(100 * soc, 0) for soc in charges]
        columns.append(Column("Charge", "%", cells))
        notes.append("The charge is the plan's for the end of the interval last agreed.")
    return Table("", columns, " ".join(filter(None, notes)))


def _compared(status: GridStatus, info: RunInfo) -> str:
    """Metered powers are of a past interval, so a unit that is off now may show some."""
    if not (start := max(it.compared_at or 0.0 for it in _plans(status).values())):
        return ""
    is_metered = status.plant or any(each.equipment for each in status.participants)
    what = "as metered" if is_metered else "the set-point"
    return f"The powers are of the interval from {_clock(start, info)}, and Actual is {what}."


def _plans(status: GridStatus) -> dict[str, Outlook]:
    return {each.name: each.plan for each in status.participants if each.present and each.plan}


def _next(device: DeviceOutlook, info: RunInfo) -> str:
    if device.switches_at is None:
        return ""
    return f"{'stops' if device.on else 'starts'} {_clock(device.switches_at, info)}"


def _clock(seconds: float, info: RunInfo) -> str:
    """With its day, unless that is today."""
    zone = info.origin.tzinfo if info.origin else None
    moment = datetime.fromtimestamp(seconds, zone)
    day = "" if moment.date() == datetime.now(zone).date() else f" on {moment:%d %b}"
    return f"{moment:%H:%M:%S %Z}".rstrip() + day
