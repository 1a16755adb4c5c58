"""The network, as `minga status` shows it."""

from collections.abc import Iterator

from minga.live.status import GridStatus
from minga.record.info import RunInfo
from minga_broker.messages.wires import WiresSummary

ABSENT = (
    "The network is absent. Participants keep within what it last agreed with them, and pay it no "
    "charge, so its limits hold only while loads stay as they were. Start it with `minga network`."
)


def network_lines(status: GridStatus, info: RunInfo) -> Iterator[str]:
    if (wires := status.wires) is None:
        return
    yield f"The network loses {wires.losses:.4g} {info.power_unit}.{_state(wires, info)}"
    if wires.binding:
        yield f"Binding: {'; '.join(wires.binding)}."
    else:
        yield "No limit binds."


def _state(wires: WiresSummary, info: RunInfo) -> str:
    """The model `dc` has no voltages."""
    said = ""
    if info.network == "ac":
        said += f" Voltages are {wires.lowest_voltage:.3f} to {wires.highest_voltage:.3f} pu."
    if wires.loading is not None:
        said += f" The fullest line is {wires.fullest}, at {100 * wires.loading:.0f} %."
    return said
