"""A run's tables of intervals and studies, which the terminal, notebooks and the report share."""

from collections.abc import Sequence
from datetime import datetime

from minga.output.tables import Column, Table, left_out, numbers
from minga.output.wording import NOTHING, fixed, listing, plain_price, short_time
from minga.results.model import Results
from minga.results.plan_findings import shortages
from minga.results.rows import Action, Interval, StudyResult


def interval_table(results: Results, most: int) -> Table:
    info, rows = results.info, _telling_intervals(results.intervals, most)
    prices = [plain_price(row.price, info.power_unit) for row in rows]
    price = "Price of energy" if info.has_network else "Price"
    columns = [
        Column("Interval", "", [str(row.interval) for row in rows]),
        Column("Start", None, [short_time(row.start, info.grain) for row in rows]),
        Column("Outcome", None, [row.outcome for row in rows]),
        Column("Rounds", "", [f"{row.rounds:,}" for row in rows]),
        numbers(price, info.price_unit, prices, digits=5),
    ]
    if info.instants:
        columns.insert(2, numbers("Length", "h", [row.length / 3600 for row in rows], digits=3))
    if any(row.unserved for row in results.intervals):
        columns.append(numbers("Unserved", info.power_unit, [row.unserved for row in rows]))
    if any(row.spilled for row in results.intervals):
        columns.append(numbers("Spilled", info.power_unit, [row.spilled for row in rows]))
    if any(row.plan in ("kept", "none") for row in results.intervals):
        columns.append(Column("Plan", None, [row.plan or NOTHING for row in rows]))
    if any(row.absent for row in rows):
        columns.append(Column("Absent", None, [listing(row.absent, most=3) for row in rows]))
    return Table("Intervals", columns, left_out(len(rows), len(results.intervals), "intervals.csv"))


def plan_table(results: Results, most: int) -> Table:
    """Live, the newest."""
    info = results.info
    rows = results.plans[-most:] if info.live else results.plans[:most]
    columns = [
        Column("Plan", "", [str(row.plan) for row in rows]),
        Column("Start", None, [short_time(row.start, info.grain) for row in rows]),
        Column("Intervals", "", [f"{row.intervals:,}" for row in rows]),
        Column("Why", None, [row.reason or NOTHING for row in rows]),
        Column("Rounds", "", [f"{row.rounds:,}" for row in rows]),
        Column("Took", "s", [fixed(row.seconds, 1) for row in rows]),
    ]
    if any(row.short for row in rows):
        columns.append(Column("Lacks", None, [shortages(row.short) or NOTHING for row in rows]))
    if any(row.absent for row in rows):
        columns.append(Column("Absent", None, [listing(row.absent, most=3) for row in rows]))
    return Table("Plans", columns, left_out(len(rows), len(results.plans), "plans.csv"))


def law_columns(rows: Sequence[StudyResult]) -> list[Column]:
    """The figures of some study runs. One that blacks out comes to no final value or ripple."""
    lit = [row if row.blackout_time is None else None for row in rows]
    columns = [
        Column("Law", None, [row.law for row in rows]),
        Column("Peak", "Hz", [fixed(row.peak_deviation, 3, signed=True) for row in rows]),
        Column("At", "s", [fixed(row.peak_time, 2) for row in rows]),
        Column("RoCoF", "Hz/s", [fixed(row.max_rocof, 3) for row in rows]),
        Column(
            "Final",
            "Hz",
            [fixed(row.final_deviation if row else None, 3, signed=True) for row in lit],
        ),
        Column("Ripple", "Hz", [fixed(row.ripple if row else None, 3) for row in lit]),
        numbers("Curtailed", "kWh", [row.curtailed_kwh for row in rows]),
    ]
    if any(row.blackout_time is not None or row.shed_kwh for row in rows):
        columns.append(Column("Grid", None, [_fate(row) for row in rows], ["blackout"]))
    return columns


def _fate(row: StudyResult) -> str:
    """What became of the grid, in a word or two."""
    if row.failure is not None:
        return NOTHING
    if row.blackout_time is not None:
        return "blackout"
    return "shed load" if row.shed_kwh else "survived"


def action_table(results: Results, actions: Sequence[Action], most: int = 30) -> Table:
    """What protection did, in a study or live."""
    rows, is_live = actions[:most], results.info.live
    times = [
        f"{row.time:%Y-%m-%d %H:%M:%S}" if isinstance(row.time, datetime) else fixed(row.time, 2)
        for row in rows
    ]
    columns = [
        *([] if is_live else [Column("Law", None, [row.law or "" for row in rows])]),
        Column("At", "UTC" if is_live else "s", times),
        Column("What", None, [_describe(row) for row in rows], ["blackout"]),
        Column("Why", None, [row.cause for row in rows]),
        Column("Frequency", "Hz", [fixed(row.frequency, 2) for row in rows]),
        numbers("Power", results.info.power_unit, [row.power for row in rows]),
    ]
    return Table("What protection did", columns, left_out(len(rows), len(actions), "actions.csv"))


def _describe(row: Action) -> str:
    if row.action == "shed":
        return f"stage {row.stage} shed load"
    return f"{row.device} tripped" if row.action == "trip" else row.action


def study_table(results: Results, most: int) -> Table:
    rows = results.studies[:most]
    names = [row.study for row in rows]
    once = [
        name if place == 0 or names[place - 1] != name else "" for place, name in enumerate(names)
    ]
    note = left_out(len(rows), len(results.studies), "studies.csv")
    return Table("Frequency deviation", [Column("Study", None, once), *law_columns(rows)], note)


def _telling_intervals(rows: Sequence[Interval], most: int) -> list[Interval]:
    """The first few that went wrong, the dearest and the cheapest, then some from all over."""
    if len(rows) <= most:
        return list(rows)
    troubled = [row for row in rows if row.outcome != "cleared" or row.unserved or row.spilled]
    priced = sorted((row for row in rows if row.price is not None), key=lambda row: row.price or 0)
    chosen = {*troubled[: most // 2], rows[0], rows[-1], *priced[:1], *priced[-1:]}
    room = most - len(chosen)
    chosen.update(rows[len(rows) * (step + 1) // (room + 1)] for step in range(room))
    return sorted(chosen, key=lambda row: row.interval)
