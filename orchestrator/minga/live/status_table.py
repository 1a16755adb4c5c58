"""A grid's status as the terminal shows it."""

import time
from datetime import datetime

from rich.console import Console

from minga.live.status import GridStatus, ProcessStatus
from minga.live.status_equipment import equipment_table
from minga.live.status_network import ABSENT, charge_columns, network_lines
from minga.live.status_plan import plan_lines, plan_table
from minga.output.tables import Column, Table, numbers
from minga.output.terminal import plain_text, rich_table
from minga.output.wording import count, plain_price
from minga.record.info import RunInfo

_OTHER_INTERVALS = (
    "The grid counts its intervals in another way than this scenario does. "
    "Name the scenario that it was started with."
)


def print_status(status: GridStatus, info: RunInfo, console: Console) -> None:
    console.print(plain_text(_headline(status, info), "bold"))
    everyone = [*status.participants, *filter(None, (status.network, status.plant))]
    console.print()
    console.print(rich_table(_table(everyone, info)))
    if equipment := equipment_table(status, info):
        console.print()
        console.print(rich_table(equipment))
        if equipment.note:
            console.print(plain_text(equipment.note))
    if status.wires:
        console.print()
        console.print(plain_text(" ".join(network_lines(status, info))))
    if status.plan:
        _print_plan(status, info, console)
    if status.plant and status.plant.present:
        ticks, overruns = (status.plant.counts.get(key, 0) for key in ("ticks", "overruns"))
        console.print(f"\nThe plant has made {ticks:,} ticks, {overruns:,} of them late.")
    problems = [f"{each.name}: {problem}" for each in everyone for problem in each.problems]
    problems += [f"recorder: {problem}" for problem in status.recorder.problems]
    problems += filter(None, map(_unbilled, everyone))
    if status.network and not status.network.present:
        problems.insert(0, ABSENT)
    if any(each.interval is not None and not _start(each, info) for each in everyone):
        problems.append(_OTHER_INTERVALS)
    for line in (*status.unreachable, *problems):
        console.print(plain_text(line, "yellow"))


def _unbilled(it: ProcessStatus) -> str | None:
    kinds = {"disputed trade": it.disputed, "rejected trade": it.rejected}
    if counts := [count(number, kind) for kind, number in kinds.items() if number]:
        return f"{it.name}: Not billed: {' and '.join(counts)}. `minga report` lists them."
    return None


def _state(it: ProcessStatus) -> str:
    return "absent" if not it.present else "present" if it.healthy else "unhealthy"


def _print_plan(status: GridStatus, info: RunInfo, console: Console) -> None:
    console.print()
    for line in plan_lines(status, info):
        console.print(plain_text(line))
    if table := plan_table(status, info):
        console.print()
        console.print(rich_table(table))
        if table.note:
            console.print(plain_text(table.note))


def _headline(status: GridStatus, info: RunInfo) -> str:
    present = sum(each.present for each in status.participants)
    parts = [f"{status.grid}: {present} of {len(status.participants)} participants present"]
    if status.price is not None:
        price = plain_price(status.price, info.power_unit)
        what = "last price of energy" if info.network else "last price"
        parts.append(f"{what} {price:.6g} {info.price_unit}")
    if status.frequency is not None:
        parts.append(f"frequency {status.frequency:.3f} Hz")
    if status.network and not status.network.present:
        parts.append("no network")
    if status.recorder.present is False:
        parts.append("no recorder")
    return ", ".join(parts) + "."


def _start(process: ProcessStatus, info: RunInfo) -> datetime | None:
    """When its latest interval starts, unless that lies further ahead than any is negotiated."""
    if process.interval is None or info.origin is None:
        return None
    start = info.origin.timestamp() + info.elapsed(process.interval)
    latest = time.time() + (process.skew or 0.0) + 2 * info.interval
    return datetime.fromtimestamp(start, info.origin.tzinfo) if start <= latest else None


def _table(everyone: list[ProcessStatus], info: RunInfo) -> Table:
    starts = [_start(each, info) for each in everyone]
    skews = ["" if each.skew is None else f"{round(each.skew, 2) + 0:.2f}" for each in everyone]
    prices = [plain_price(each.price, info.power_unit) for each in everyone]
    columns = [
        Column("Process", None, [each.name for each in everyone]),
        Column("State", None, [_state(each) for each in everyone]),
        Column(
            "Interval from", None, [f"{start:%H:%M:%S %Z}" if start else "" for start in starts]
        ),
        Column("Outcome", None, [each.outcome or "" for each in everyone]),
        numbers("Energy" if info.network else "Price", info.price_unit, prices, digits=5),
        *(charge_columns(everyone, info) if info.network else ()),
        Column("Clock ahead", "s", skews),
    ]
    return Table("", columns)
