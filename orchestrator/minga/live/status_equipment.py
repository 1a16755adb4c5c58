"""The real devices in a grid's status."""

from minga.live.status import GridStatus
from minga.output.tables import Column, Table, numbers
from minga.record.info import RunInfo
from minga_broker.messages.equipment import DeviceStatus

_NOTES = {
    "watch": "A watched device is only read. Its order is what Minga would send.",
    "agent": "With + law, the agent adds the frequency law to the order.",
    "curve": "With + curve, the inverter adds the frequency law by itself.",
}
_LAWS = {"agent": " + law", "curve": " + curve"}


def equipment_table(status: GridStatus, info: RunInfo) -> Table | None:
    named = [(f"{it.name}.{own.device}", own) for it in status.participants for own in it.equipment]
    if not named:
        return None
    devices = [device for _, device in named]
    charges = ["" if it.soc is None else f"{100 * it.soc:.0f}" for it in devices]
    columns = [
        Column("Device", None, [name for name, _ in named]),
        Column("State", None, [it.state.replace("_", " ") for it in devices]),
        Column("Mode", None, [it.mode for it in devices]),
        numbers("Power", info.power_unit, [it.power for it in devices], digits=3),
        *([Column("Charge", "%", charges)] if any(charges) else ()),
        Column("Order", None, [_order(it) for it in devices]),
        Column("Writes", "", ["" if it.mode == "meter" else f"{it.writes:,}" for it in devices]),
    ]
    shown = {word for it in devices for word in (it.mode, it.order and it.law)}
    return Table("", columns, "\n".join(note for word, note in _NOTES.items() if word in shown))


def _order(device: DeviceStatus) -> str:
    return device.order + _LAWS.get(device.law, "") if device.order else ""
