"""The network, as `minga status` shows it."""

from collections.abc import Iterator, Sequence

from minga.live.status import GridStatus, ProcessStatus
from minga.output.tables import Column, numbers
from minga.output.wording import plain_price
from minga.record.info import RunInfo
from minga_broker.messages.wires import WiresSummary

ABSENT = (
    "The network is absent. Participants keep within what it last agreed with them, and pay it no "
    "charge, so its limits hold only while loads stay as they were. Start it with `minga network`."
)


def charge_columns(everyone: Sequence[ProcessStatus], info: RunInfo) -> Iterator[Column]:
    """What each one's bus adds to the price of energy."""
    for part in ("losses", "congestion"):
        charges = (getattr(each.network, part, None) for each in everyone)
        prices = [plain_price(charge, info.power_unit) for charge in charges]
        yield numbers(part.capitalize(), info.price_unit, prices, digits=3)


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
