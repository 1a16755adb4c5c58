import heapq
import itertools
import math
import random

import pytest

from minga.audit.reading import read_results
from minga.record import recorder as limits
from minga.record.ledger import Ledger, RunProgress
from minga.record.recorder import Recorder
from minga_broker.core import PLANT, RECORDER, Core, CoreError, Subscription
from minga_broker.feed import REPLAY_BATCH, MemoryLog, replay
from minga_broker.messages.records import Replay, Status, StudyEnded
from minga_broker.runtime.local import run_locally
from results.journals import ended, run_info

LIVE = run_info(live=True)


class Source(Core):
    """Has a whole journal, and says so each second. It sends entries only when asked."""

    def __init__(self, name, count=0, journal="j", keep=None, first_interval=0):
        self.name, self.subscriptions = name, [Subscription("replay", name)]
        self.log, self.next_beat = MemoryLog(journal, keep), 0.0
        for n in range(count):
            self.log.append(ended(first_interval + n, {"unit": 1.0}, journal=journal, number=n + 1))

    @property
    def due(self):
        return self.next_beat

    def status(self, state="done"):
        return Status(self.log.id, self.log.first, self.log.last, state, 0.0)

    def wake(self, now):
        self.next_beat = now + 1
        return [(RECORDER, self.status())]

    def receive(self, sender, message, now):
        return replay(self.log, message)


@pytest.fixture
def ledger(tmp_path):
    with Ledger(tmp_path / "ledger.sqlite", LIVE) as ledger:
        yield ledger


def stored(ledger, name="mill"):
    return [row.interval for row in read_results(ledger.path).dispatch if row.participant == name]


def converse(recorder, source, envelopes, now=0.0):
    """Answer the recorder's requests at once, until it has no more. Returns how many it made."""
    asked = 0
    while envelopes:
        asked += 1
        for _, entry in source.receive(RECORDER, envelopes.pop(0)[1], now):
            envelopes += recorder.receive(source.name, entry, now)
    return asked


def test_entries_are_committed_by_a_timer_that_rests_when_idle(ledger):
    recorder = Recorder(ledger, ["mill"])
    assert recorder.due == math.inf
    assert recorder.receive("mill", ended(0, {"unit": 1.0}, number=1), 100.0) == []
    assert stored(ledger) == []
    recorder.wake(recorder.due)
    assert stored(ledger) == [0]
    assert recorder.due == math.inf


def test_leaving_commits(ledger):
    recorder = Recorder(ledger, ["mill"])
    recorder.receive("mill", ended(0, {"unit": 1.0}, number=1), 0.0)
    recorder.leave(0.0)
    assert stored(ledger) == [0]


def test_strangers_and_other_messages_are_ignored(ledger):
    recorder = Recorder(ledger, ["mill"])
    assert recorder.receive("town", ended(number=1), 0.0) == []
    assert recorder.receive("mill", Replay("j", 0), 0.0) == []
    assert recorder.reject("nobody", "noise", 0.0) == []
    assert (ledger.pending, recorder.due) == (0, math.inf)


def test_a_late_recorder_asks_for_each_batch_as_soon_as_it_has_the_last(ledger):
    recorder, mill = Recorder(ledger, ["mill"]), Source("mill", 10 * REPLAY_BATCH + 1)
    envelopes = recorder.receive("mill", mill.status(), 0.0)
    assert not recorder.finished
    assert converse(recorder, mill, envelopes) == 11
    assert recorder.finished
    assert stored(ledger) == list(range(mill.log.last))


def test_many_entries_after_one_gap_bring_one_request(ledger):
    recorder, mill = Recorder(ledger, ["mill"]), Source("mill", 200)
    envelopes = [ask for e in mill.log.after(1, 200) for ask in recorder.receive("mill", e, 0.0)]
    assert envelopes == [("mill", Replay("j", 0))]
    recorder.receive("mill", mill.log.after(0, 1)[0], 0.0)
    assert ledger.cursor("mill", "j") == 200


def test_a_silent_source_is_asked_a_few_times_and_again_when_it_returns(ledger):
    recorder, mill = Recorder(ledger, ["mill"]), Source("mill", 3)
    envelopes = recorder.receive("mill", mill.status(), 0.0)
    while recorder.due < math.inf:
        envelopes += recorder.wake(recorder.due)
    assert len(envelopes) == 6
    converse(recorder, mill, recorder.receive("mill", mill.status(), 500.0))
    assert stored(ledger) == [0, 1, 2]


def test_a_clock_set_back_does_not_stall_the_requests(ledger):
    recorder, mill = Recorder(ledger, ["mill"]), Source("mill", 3)
    recorder.receive("mill", mill.status(), 5000.0)
    assert recorder.receive("mill", mill.status(), 1000.0) == [("mill", Replay("j", 0))]


def test_only_a_few_sources_are_asked_at_once(tmp_path):
    sources = [Source(f"p{n}", 60) for n in range(30)]
    info = run_info(participants={source.name: {} for source in sources}, intervals=60)
    with Ledger(tmp_path / "ledger.sqlite", info) as ledger:
        recorder = Recorder(ledger, info.participants)
        envelopes = [ask for s in sources for ask in recorder.receive(s.name, s.status(), 0.0)]
        assert len(envelopes) == limits.OPEN_REQUESTS
        run_locally([[recorder, *sources]], lambda: recorder.finished)
        assert ledger.progress.intervals == 60


def test_what_a_journal_no_longer_holds_is_recorded_as_a_gap(ledger):
    recorder, mill = Recorder(ledger, ["mill"]), Source("mill", 10, keep=3)
    recorder.receive("mill", ended(3, {"unit": 1.0}, number=4), 0.0)
    run_locally([[recorder, mill]], lambda: recorder.finished)
    assert stored(ledger) == [3, 7, 8, 9]
    assert [(gap.first, gap.last) for gap in read_results(ledger.path).gaps] == [(1, 3), (5, 7)]


def test_a_new_journal_does_not_wait_for_the_gap_in_the_old(ledger):
    recorder, mill = Recorder(ledger, ["mill"]), Source("mill", 3, "new", first_interval=2)
    recorder.receive("mill", ended(2, {"unit": 1.0}, number=3), 0.0)
    converse(recorder, mill, recorder.receive("mill", mill.status(), 0.0))
    assert recorder.finished
    while recorder.due < math.inf:
        recorder.wake(recorder.due)
    assert stored(ledger) == [2, 3, 4]
    assert [gap[1:4] for gap in read_results(ledger.path).gaps] == [("j", 1, 2)]


def test_an_entry_that_is_always_unreadable_is_stepped_over(ledger):
    recorder, mill, now = Recorder(ledger, ["mill"]), Source("mill", 3), 0.0
    while not recorder.finished:
        now += 10
        if recorder.receive("mill", mill.status(), now):
            recorder.reject("mill", "not a number", now)
            for entry in mill.log.after(1, 2):
                recorder.receive("mill", entry, now)
    assert stored(ledger) == [1, 2]


def test_a_full_disk_is_logged_once_and_loses_nothing(ledger, caplog, monkeypatch):
    monkeypatch.setattr(limits, "BACKLOG_WEIGHT", 600)
    recorder, mill = Recorder(ledger, ["mill"]), Source("mill", 1000)
    ledger._database.execute("PRAGMA max_page_count = 1")
    for second, entry in enumerate(mill.log.after(0, 1000)):
        recorder.receive("mill", entry, float(second))
    assert 600 <= ledger.pending < 610
    assert caplog.text.count("disk is full") == 1
    ledger._database.execute("PRAGMA max_page_count = 100000")
    run_locally([[recorder, mill]], lambda: recorder.finished)
    assert stored(ledger) == list(range(1000))


def test_a_run_that_is_not_live_does_not_wait_for_ever_on_a_full_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BACKLOG_WEIGHT", 600)
    with Ledger(tmp_path / "ledger.sqlite", run_info(intervals=1000)) as ledger:
        recorder = Recorder(ledger, ["mill"])
        ledger._database.execute("PRAGMA max_page_count = 1")
        with pytest.raises(CoreError, match="Free some space"):
            run_locally([[recorder, Source("mill", 1000)]], lambda: recorder.finished)
        ledger._database.execute("PRAGMA max_page_count = 100000")


def test_the_recorders_of_two_buses_share_a_ledger(ledger):
    market, field = Recorder(ledger, ["mill", "town"]), Recorder(ledger, [PLANT])
    plant = Source(PLANT)
    plant.log.append(StudyEnded("j", 1, "trip", "none"))
    buses = [[market, Source("mill", 70), Source("town", 70)], [field, plant]]
    run_locally(buses, lambda: market.finished and field.finished)
    assert ledger.progress == RunProgress(intervals=70, study_runs=1)


class BadNetwork:
    """Loses, repeats and delays envelopes in both directions."""

    def __init__(self, seed):
        self.now, self._random = 0.0, random.Random(seed)
        self._queue, self._order = [], itertools.count()

    def send(self, sender, envelopes):
        for envelope in envelopes:
            for _ in range(self._random.choices((0, 1, 2), (3, 6, 1))[0]):
                arrival = self.now + self._random.uniform(0, 0.6)
                heapq.heappush(self._queue, (arrival, next(self._order), sender, *envelope))

    def step(self, cores):
        sleeper = min(cores.values(), key=lambda core: core.due)
        if self._queue and self._queue[0][0] <= sleeper.due:
            self.now, _, sender, receiver, message = heapq.heappop(self._queue)
            self.send(receiver, cores[receiver].receive(sender, message, self.now))
        else:
            self.now = max(self.now, sleeper.due)
            self.send(sleeper.name, sleeper.wake(self.now))


@pytest.mark.parametrize("seed", range(12))
def test_everything_is_stored_once_despite_a_bad_network_and_crashes(tmp_path, seed):
    cores = {name: Source(name, 300) for name in LIVE.participants}
    network, dice = BadNetwork(seed), random.Random(seed)
    for source in cores.values():
        network.send(source.name, [(RECORDER, entry) for entry in source.log.after(0, 300)])
    for lifetime in (*(dice.randrange(50, 900) for _ in range(3)), 50_000):
        with Ledger(tmp_path / "ledger.sqlite", LIVE) as ledger:
            cores[RECORDER] = recorder = Recorder(ledger, LIVE.participants)
            while lifetime and not recorder.finished:
                network.step(cores)
                lifetime -= 1
            ledger._forget_batch()  # as a kill would
    assert recorder.finished
    assert stored(ledger, "mill") == stored(ledger, "town") == list(range(300))
    assert read_results(tmp_path).gaps == ()
