"""An event that comes again and again must never leave the plant with more or less than one."""

from minga.live.recurrence import Recurrence
from minga_broker.core import PLANT
from minga_broker.messages.field import Disturbance, Receipt
from minga_broker.messages.records import Status


class Plant:
    """Applies each id once, refuses before `ready`, and loses every other receipt."""

    def __init__(self, journal, ready):
        self.journal, self.ready = journal, ready
        self.offset, self.steps, self._receipts = 0.0, [], {}

    def take(self, event, now):
        if event.id in self._receipts:
            return self._receipts[event.id]
        self._receipts[event.id] = Receipt(event.id, now >= self.ready, "Not energised.")
        if now >= self.ready:
            self.offset += event.change
            self.steps.append((now, self.offset))
        return None


def run(core, plant, start, end):
    for step in range(start * 4, end * 4):
        now = step / 4
        if step % 4 == 0:
            core.receive(PLANT, Status(plant.journal, 1, 0, "running", now), now)
        for _, event in core.wake(now):
            if receipt := plant.take(event, now):
                core.receive(PLANT, receipt, now)


def test_it_waits_for_the_plant_repeats_and_is_undone_on_leaving():
    core, plant = Recurrence(Disturbance("", "a.load", "change", -1), 60, 20, "MW"), Plant("1", 5)
    run(core, plant, 0, 130)
    assert [(round(when / 5) * 5, offset) for when, offset in plant.steps] == [
        *((5, -1), (25, 0), (65, -1), (85, 0), (125, -1))
    ]
    ((_, last),) = core.leave(130)
    plant.take(last, 130)
    assert plant.offset == 0


def test_a_plant_that_restarts_meanwhile_is_not_sent_the_undoing():
    core, second = Recurrence(Disturbance("", "a.load", "change", -1), 60, 20, "MW"), Plant("2", 25)
    run(core, Plant("1", 0), 0, 10)
    run(core, second, 15, 60)
    assert [offset for _, offset in second.steps] == [-1, 0]
