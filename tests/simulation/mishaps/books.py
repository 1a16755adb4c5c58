"""What happens to journals and the ledger. `book_promises` checks what is then billed."""

from dataclasses import replace

import minga
from minga_broker.core import OPERATOR, PLANT, RECORDER, Core, Subscription
from minga_broker.messages.codec import encode
from minga_broker.messages.records import (
    Adjusted,
    Contract,
    DevicePower,
    IntervalEnded,
    Progress,
    Status,
    Verdict,
)
from simulation.mishaps.clocks import leap
from simulation.network import Host

FORGED_PRICE = 12345.0
NOTICED_WITHIN = 7.0
"""Seconds after which a status must tell of a trouble."""


def journal_restored(world, draw, name, seconds):
    """From a copy that is `seconds` old."""
    if (disk := world.disks.get(name)) is None:
        return None
    backup, copied = disk.back_up(), disk.last

    def restore():
        events = any(isinstance(it, Adjusted) for it in disk.written()[copied:])
        if world.disks[name] is disk and not events:  # those are in no other journal
            world.stop(name, cleanly=draw.random() < 0.5)
            disk.restore(backup, name)
            world.start(name)

    return restore


def journal_edited(world, draw, name, seconds):
    """While the recorder is away, the sellers' confirmed prices are raised a hundredfold."""
    world.stop_recorder(cleanly=True)
    heard = {disk: disk.last for disk in world.disks.values()}

    def edit():
        if world.is_quiet and world._ledger is not None:
            return  # its first start came meanwhile, so it holds the true records
        for disk, last in heard.items():
            for entry in disk.entries():
                if isinstance(entry, IntervalEnded) and entry.number > last:
                    _raise_prices(disk, entry)
        world.start_recorder()

    return edit


def _raise_prices(disk, entry):
    dear = [replace(it, price=100 * it.price) if it.power > 0 else it for it in entry.contracts]
    if dear != entry.contracts:
        disk.edits[entry.number] = replace(entry, contracts=dear)
        disk.edited.add(entry.interval)


def trade_forged(world, draw, name, seconds):
    """The broker's host writes a sale and its confirmation, under the seller's name."""
    buyer = draw.choice([each for each in world.names if each != name])
    interval = world.schedule.next_to_open(world.timeline.now) - draw.randrange(2)
    journal = f"forged at {world.timeline.now}"
    devices = [DevicePower(it, 0.0) for it in world.devices(name)]
    contract = Contract(
        buyer, 1.0, FORGED_PRICE, world.disks[buyer].id if buyer in world.disks else ""
    )
    rest = 1, 0.1, FORGED_PRICE, devices, [contract], Progress([], [], [])
    outcome = IntervalEnded(journal, 1, interval, "cleared", (), None, *rest)
    verdict = Verdict(journal, 2, interval, buyer, "confirmed", 0, 1.0, FORGED_PRICE)
    for entry in (outcome, verdict):
        world.market.inject("record", RECORDER, name, encode(entry))


def journal_lost_in_the_future(world, draw, name, seconds):
    """All clocks leap a day ahead, and one owner is not there to withdraw what it recorded."""
    mend = leap(world, [*world.names, PLANT, RECORDER], 86_400.0)

    def come_back():
        world.stop(name)
        world.replace_disk(name, name)
        mend()
        world.start(name)

    return come_back


def journal_damaged(world, draw, name, seconds):
    disk = world.disks.get(name) or world.replace_disk(name, name)
    disk.damage = "The journal is damaged."
    _expect(world, name, seconds, "a damaged journal", lambda status: status.troubles)
    return lambda: setattr(disk, "damage", None)


def ledger_locked(world, draw, name, seconds):
    if (ledger := world._ledger) is None:
        return None
    ledger._database.execute("PRAGMA query_only = ON")
    wait = world.schedule.length  # for something to write
    _expect(world, name, seconds - wait, "a locked ledger", lambda it: it.recorder.trouble, wait)
    return lambda: world._ledger is ledger and ledger._database.execute("PRAGMA query_only = OFF")


def recorder_dead(world, draw, name, seconds):
    world.stop_recorder()
    _expect(world, name, seconds, "a dead recorder", lambda it: it.recorder.state == "absent")
    return world.start_recorder


class _Operator(Core):
    """Keeps a participant's statuses, as `minga status` would hear them."""

    name = OPERATOR

    def __init__(self, source):
        self.subscriptions = [Subscription("record", RECORDER, source)]
        self.heard = []

    def receive(self, sender, message, now):
        if isinstance(message, Status):
            self.heard.append(message)
        return []


def _expect(world, name, seconds, what, shows, wait=0.0):
    """If nothing else goes wrong, and it lasts, a status tells of it."""
    if world.is_quiet and seconds > NOTICED_WITHIN and world._recorders:
        host = Host(_Operator(name), world.market, world.timeline, OPERATOR, {}, None)
        world.timeline.at(world.timeline.now + wait + NOTICED_WITHIN, host.stop)
        world.notes["troubles"].append((what, shows, host.core.heard))


def check(world):
    for what, shows, heard in world.notes["troubles"]:
        assert any(map(shows, heard)), f"no status told of {what}"
    if world.is_quiet and (edited := {at for _, disk in world.all_disks for at in disk.edited}):
        trades = minga.read_results(world.folder).trades
        shown = {trade.interval for trade in trades if trade.status == "disputed"}
        assert shown == edited, f"{edited} were edited, and {shown} are disputed"


FAULTS = [
    *[journal_restored] * 2,
    journal_lost_in_the_future,
    *(journal_edited, trade_forged, journal_damaged, ledger_locked, recorder_dead),
]
