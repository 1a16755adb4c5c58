"""The plan ahead, as `minga status` shows it."""

from collections.abc import Iterator
from datetime import datetime

from minga.faults import listing
from minga.live.status import GridStatus
from minga.output.tables import Column, Table, shared_scale
from minga.record.info import RunInfo
from minga_broker.messages.outlook import DeviceOutlook, Outlook

_HEADLINES = {
    "current": "The plan is current.",
    "kept": "The last plan is kept, since no newer one has been agreed.",
    "none": "There is no plan, so every generator runs that may.",
}
_LACKS = {"up": "upward reserve", "down": "downward reserve", "forming": "grid-forming power"}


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
        yield f"That is so for {listing(alike)}. The others' plan is newer."
    if plan.short:
        lacks = [_LACKS.get(each, each) for each in plan.short]
        yield f"In some of its intervals the grid is short of {listing(lacks)}."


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
        Column("State", None, states),
        Column("Next", None, [_next(it, info) for it in devices.values()]),
        *shared_scale(info.power_unit, powers, digits=4),
    ]
    note = ""
    if compared := max((it.compared_at or 0.0 for it in plans.values()), default=0.0):
        what = "as metered in" if status.plant else "the set-point of"
        note = f"Actual is {what} the interval from {_clock(compared, info)}."
    return Table("", columns, note)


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
