"""How each kind of entry becomes rows of the ledger.

The first record of a participant's interval, or of a study under a law, is the one that stays.
Of two plans from one interval the later stays, since that is the one that is followed.
A record gives way only to its own journal's revision or withdrawal, or if it was made ahead of
its time. Writing an entry again, from the same journal or a new one, changes nothing.
"""

from dataclasses import replace
from datetime import timedelta
from sqlite3 import Connection

from pydantic_core import to_json

from minga.record import ahead, revisions
from minga.record.info import EPOCH, RunInfo
from minga.record.own_meters import write_modes, write_own_meters
from minga.record.plans import packed, reserve_prices
from minga.record.proof import has_peers_signature
from minga.record.wires import check_network, write_network
from minga.record.withdrawals import set_aside, withdraw, withdraw_readings
from minga_broker.core import PLANT
from minga_broker.messages.records import (
    Adjusted,
    Costs,
    DevicePower,
    Entry,
    GridSample,
    IntervalEnded,
    Metered,
    OwnMeters,
    Planned,
    ProtectionAction,
    SpotRecord,
    StudyEnded,
    StudySamples,
    Verdict,
    Withdrawn,
)
from minga_broker.sealing.keyring import Keyring
from minga_model.devices.registry import traits_of

_BEFORE_ITS_TIME = "It was recorded before its time, and the real interval took its place."


def write_entry(
    database: Connection, info: RunInfo, source: str, entry: Entry, keys: Keyring | None = None
) -> bool:
    """Write an entry and say whether it was news. One that makes no sense raises ValueError."""
    if source in info.participants and isinstance(entry, Verdict):
        return _write_verdict(
            database, source, entry, has_peers_signature(keys, info, source, entry)
        )
    if source in info.participants:
        return _write_participant_entry(database, info, source, entry)
    match entry:
        case Metered():
            _check_interval(info, entry.interval)
            return _write_readings(database, entry)
        case Withdrawn() if info.live:
            return withdraw_readings(database, info, entry)
        case StudySamples():
            return _write_samples(database, entry)
        case StudyEnded():
            return _write_study(database, entry)
        case GridSample():
            return _write_grid(database, entry)
    raise _not_allowed(entry)


def _write_participant_entry(
    database: Connection, info: RunInfo, source: str, entry: Entry
) -> bool:
    match entry:
        case Withdrawn() if info.live:
            return withdraw(database, source, entry)
        case IntervalEnded():
            _check_interval(info, entry.interval)
            _check_peers(info, source, entry)
            check_network(source, entry, None if info.live else info.participants)
            if info.live and not _make_way(database, source, entry):
                return False
            return _write_interval(database, source, entry)
        case Costs():
            _check_interval(info, entry.interval)
            return _write_costs(database, info, source, entry)
        case OwnMeters() if info.live:
            _check_interval(info, entry.interval)
            return write_own_meters(database, source, entry)
        case Planned():
            _check_interval(info, entry.end - 1)
            return _write_plan(database, source, entry)
        case SpotRecord() | Adjusted():
            return _write_microgrid(database, info, source, entry)
    raise _not_allowed(entry)


def _not_allowed(entry: Entry) -> ValueError:
    return ValueError(f"{type(entry).__name__} is not for this source to send")


def weight(entry: Entry) -> int:
    """Roughly how many rows an entry holds, and so how much memory."""
    if isinstance(entry, IntervalEnded):
        wires = entry.wires
        network = len(wires.terms) + len(wires.buses) + len(wires.lines) if wires else 0
        return 2 + len(entry.devices) + len(entry.contracts) + network
    if isinstance(entry, Costs):
        return 1 + len(entry.generators)
    if isinstance(entry, OwnMeters):
        return 1 + len(entry.readings) + sum(len(it.powers) for it in entry.terms) // 4
    if isinstance(entry, Planned):
        return 1 + len(entry.prices) * (1 + len(entry.devices)) // 2
    if isinstance(entry, Metered):
        return 1 + sum(map(len, entry.readings.values()))
    if isinstance(entry, StudySamples):
        return 1 + len(entry.times) * (1 + len(entry.powers) // 10)
    if isinstance(entry, GridSample):
        return 1 + len(entry.powers) // 10
    return 1


def _json(value: object) -> str:
    return to_json(value).decode()


def _insert(database: Connection, table: str, *row: object) -> bool:
    statement = f"INSERT INTO {table} VALUES (?{',?' * (len(row) - 1)}) ON CONFLICT DO NOTHING"
    return database.execute(statement, row).rowcount > 0


def _check_interval(info: RunInfo, interval: int) -> None:
    if info.intervals is None:
        info.start_of(interval + 1)  # overflows if no calendar holds it
    elif interval >= info.intervals:
        raise ValueError(f"the run has no interval {interval}")


def _check_peers(info: RunInfo, source: str, entry: IntervalEnded) -> None:
    peers = {contract.peer for contract in entry.contracts}
    # Live, a newcomer may trade before the recorder is restarted with its name.
    if source in peers or not (info.live or peers <= info.participants.keys()):
        raise ValueError("a contract names no other participant")


def _make_way(database: Connection, source: str, entry: IntervalEnded) -> bool:
    """Say whether the outcome is still to be written."""
    ahead.stand_by(database, source, entry.journal, entry.number, entry.interval)
    key, where = (entry.interval, source), "WHERE interval = ? AND participant = ?"
    held = database.execute(f"SELECT journal, number, revision FROM outcomes {where}", key)
    if (row := held.fetchone()) is not None:
        journal, number, revision = row
        revises = journal == entry.journal and entry.revision > revision and entry.number > number
        if not revises:
            is_repeat = (journal, number) == (entry.journal, entry.number)
            if is_repeat or not ahead.unmark(database, source, entry.interval):
                return False
            set_aside(database, source, entry.interval, _BEFORE_ITS_TIME)
    if entry.revision:
        _revise(database, source, entry)
    return not entry.revision


def _revise(database: Connection, source: str, entry: IntervalEnded) -> None:
    """Earlier contracts stay beside the new ones, and powers become the interval's means."""
    key, where = (entry.interval, source), "WHERE interval = ? AND participant = ?"
    mean = revisions.mean_powers(database, source, entry)
    for table in ("outcomes", "dispatch", "convergence"):
        database.execute(f"DELETE FROM {table} {where}", key)
    _write_interval(database, source, replace(entry, devices=mean))


def _write_interval(database: Connection, source: str, entry: IntervalEnded) -> bool:
    key = (entry.interval, source)
    outcome = (entry.outcome, _json(entry.absent), entry.reason, entry.rounds, entry.seconds)
    prices = entry.price, entry.fee, *reserve_prices(database, source, entry)
    plan = entry.plan, entry.plan_from, entry.number, entry.revision
    if not _insert(database, "outcomes", *key, entry.journal, *outcome, *prices, *plan):
        return False
    database.executemany(
        "INSERT INTO dispatch VALUES (?,?,?,?,?,?,?,?,?,?,?,?)",
        [
            (*key, *_columns(it), it.on, it.started, it.reserve_up, it.reserve_down)
            for it in entry.devices
        ],
    )
    database.executemany(
        "INSERT INTO contracts VALUES (?,?,?,?,?,?,?)",
        [
            (*key, it.peer, it.power, it.price, it.peer_journal, entry.revision)
            for it in entry.contracts
        ],
    )
    if entry.modes:
        write_modes(database, source, entry.interval, entry.modes.items())
    if entry.network or entry.wires:
        write_network(database, source, entry)
    path = entry.progress
    if 0 < len(path.rounds) == len(path.prices) == len(path.mismatches):
        columns = map(_json, (path.rounds, path.prices, path.mismatches))
        _insert(database, "convergence", *key, *columns)
    return True


def _columns(it: DevicePower) -> tuple[object, ...]:
    return it.device, it.power, it.unserved, it.spilled, it.soc, it.curtailed


def _write_costs(database: Connection, info: RunInfo, source: str, entry: Costs) -> bool:
    """The rule of make-whole is stored as it stands, so that a change leaves the past alone."""
    generation = {
        it.device: it.power + it.spilled
        for it in entry.alone
        if traits_of(info.type_of(source, it.device)).is_generator
    }
    money = entry.cost, entry.cost_alone, entry.worth
    unserved = sum([it.unserved for it in entry.alone])
    rest = unserved, _json(generation), _json(entry.generators), info.make_whole
    return _insert(database, "costs", entry.interval, source, *money, *rest)


def _write_plan(database: Connection, source: str, entry: Planned) -> bool:
    key = entry.interval, source
    effort = entry.reason, entry.rounds, entry.seconds
    row = len(entry.prices), _json(entry.absent), *effort, _json(entry.short), packed(entry)
    database.execute("DELETE FROM plans WHERE interval = ? AND participant = ?", key)
    return _insert(database, "plans", *key, *row)


def _write_microgrid(
    database: Connection, info: RunInfo, source: str, entry: SpotRecord | Adjusted
) -> bool:
    """What an operator's event did shows in the records that follow it."""
    if info.mechanism != "spot" or isinstance(entry, Adjusted):
        return False
    _check_interval(info, entry.interval)
    if not (entry.costs or {}).keys() <= entry.levels.keys() or entry.losses < 0:
        raise ValueError("its costs or losses fit no microgrid")
    return _insert(database, "microgrids", entry.interval, source, _json(entry))


def _write_readings(database: Connection, entry: Metered) -> bool:
    if ahead.unmark(database, PLANT, entry.interval):
        for table in ("metered", "readings"):
            database.execute(f"DELETE FROM {table} WHERE interval = ?", (entry.interval,))
    if not _insert(database, "metered", entry.interval, entry.deviation):
        return False
    database.executemany(
        "INSERT INTO readings VALUES (?,?,?,?,?,?,?,?,?,?)",
        [
            (entry.interval, owner, *_columns(it), it.regulation, it.owed)
            for owner, readings in entry.readings.items()
            for it in readings
        ],
    )
    return True


def _write_verdict(database: Connection, source: str, entry: Verdict, is_proved: bool) -> bool:
    key = entry.interval, source, entry.peer, entry.journal
    word = entry.number, entry.power, entry.price, entry.signature, entry.peer_signature
    if entry.is_charge:
        key_and_status = *key, entry.revision, entry.status
        return _insert(database, "charge_verdicts", *key_and_status, *word, is_proved)
    return _insert(database, "verdicts", *key, entry.status, entry.revision, *word, is_proved)


def _write_samples(database: Connection, entry: StudySamples) -> bool:
    """A plant that restarts mid-study runs it again, and the new samples replace the old."""
    key, where = (entry.study, entry.law), "WHERE study = ? AND law = ?"
    if any(len(c) != len(entry.times) for c in (entry.frequencies, *entry.powers.values())):
        raise ValueError("its columns differ in length")
    if database.execute(f"SELECT 1 FROM studies {where}", key).fetchone():
        return False
    earlier = database.execute(f"SELECT journal FROM samples {where} LIMIT 1", key).fetchone()
    if earlier and earlier[0] != entry.journal:
        database.execute(f"DELETE FROM samples {where}", key)
    database.executemany(
        "INSERT INTO samples VALUES (?,?,?,?,?,?) ON CONFLICT DO NOTHING",
        [
            (*key, time, entry.journal, hertz, _json(dict(zip(entry.powers, powers, strict=True))))
            for time, hertz, *powers in zip(
                entry.times, entry.frequencies, *entry.powers.values(), strict=True
            )
        ],
    )
    return True


def _write_study(database: Connection, entry: StudyEnded) -> bool:
    key = entry.study, entry.law
    figures = (
        *(entry.peak_deviation, entry.peak_time, entry.max_rocof),
        *(entry.final_deviation, entry.ripple, entry.curtailed_kwh),
        *(entry.blackout_time, entry.shed_power, entry.shed_kwh, entry.unserved_kwh),
        *(entry.owed_to_pv, entry.owed_to_batteries),
    )
    known = figures if entry.failure is None else (None,) * len(figures)
    row = (*key, *known[:6], entry.failure, *known[6:], entry.actions_omitted)
    return _insert(database, "studies", *row) and _write_actions(database, key, entry.actions)


def _write_grid(database: Connection, entry: GridSample) -> bool:
    for clock in (entry.clock, entry.blackout_time or 0, *(it.time for it in entry.actions)):
        if not 0 <= (EPOCH + timedelta(seconds=clock)).year - 1970 < 8000:
            raise ValueError(f"{clock} is not a time")
    row = (
        *(entry.clock, entry.frequency, entry.lowest, entry.highest, _json(entry.powers)),
        *(entry.blackout_time, entry.shed_power, entry.shed_kwh, entry.unserved_kwh),
        *(entry.actions_omitted, 1),
    )
    return _insert(database, "grid", *row) and _write_actions(database, (None, None), entry.actions)


def _write_actions(
    database: Connection, trial: tuple[str | None, str | None], actions: list[ProtectionAction]
) -> bool:
    database.executemany(
        "INSERT INTO actions VALUES (?,?,?,?,?,?,?,?,?)",
        [
            (*trial, a.time, a.action, a.cause, a.frequency, a.power, a.device, a.stage)
            for a in actions
        ],
    )
    return True
