"""What a ledger keeps of the plant's samples."""

import math
from dataclasses import replace

import pytest
from pytest import approx  # noqa: PT013

import minga
from contract.stored import SETS, copy, query
from minga.live.retention import retain
from minga.record import thinning
from minga.record.ledger import Ledger
from minga_broker.core import PLANT
from minga_broker.messages.records import GridSample, ProtectionAction
from results.journals import add, ended, run_info

START, HOUR = 1_800_000_000, 3600
LIVE = run_info(live=True, nominal_frequency=60)


@pytest.fixture(autouse=True)
def short_default(monkeypatch):
    monkeypatch.setattr(thinning, "DEFAULT_DETAIL", HOUR)


def sample(second):
    hertz = 60 + 0.01 * math.sin(second)
    powers = {"mill.unit": float(second % 60)}
    return GridSample("j", 0, START + second, hertz, hertz - 0.01, hertz + 0.01, powers)


def record(folder, samples, info=LIVE):
    with Ledger(folder / "ledger.sqlite", info) as ledger:
        for at in range(0, len(samples), 600):
            add(ledger, PLANT, *samples[at : at + 600])
            ledger.flush()
    rows = minga.read_results(folder, most_readings=None).grid
    return {round(it.time.timestamp()) - START: it for it in rows if it.time.timestamp() >= START}


def test_old_minutes_keep_their_extremes_means_and_sums(tmp_path):
    samples = [replace(sample(second), unserved_kwh=0.5) for second in range(HOUR + 1200)]
    samples[70].lowest, samples[80].highest = 59.9, 60.1
    rows = record(tmp_path, samples)
    assert list(rows) == [*range(59, 1140, 60), *range(1140, HOUR + 1200)]
    assert (rows[119].lowest, rows[119].highest, rows[119].unserved_kwh) == (59.9, 60.1, 30)
    assert rows[119].frequency == approx(sum(it.frequency for it in samples[60:120]) / 60)
    assert rows[119].powers == {"mill.unit": 29.5}
    assert rows[HOUR].frequency == samples[HOUR].frequency
    assert len(minga.read_results(tmp_path).grid) == 80, "the chart has one step throughout"


def test_events_stay_whole_but_a_swing_that_repeats_does_not(tmp_path):
    samples = [sample(second) for second in range(HOUR + 1800)]
    samples[200].actions = [ProtectionAction(START + 199.5, "shed", "low", 59.0, 1.0, stage=1)]
    for second, lowest in ((590, 59.3), (900, 59.5), (1200, 59.5), (1500, 59.0)):
        samples[second].lowest = lowest
    rows = record(tmp_path, samples)
    whole = {second // 60 for second in rows if second % 60 == 0 and second < 1700}
    assert whole == {2, 3, 4, 8, 9, 10, 24, 25, 26}
    assert rows[959].lowest == 59.5
    assert len(minga.read_results(tmp_path).actions) == 1


def test_a_clock_that_leaps_a_year_thins_nothing(tmp_path):
    seconds = [*range(900), *range(365 * 86400, 365 * 86400 + 900)]
    assert list(record(tmp_path, [sample(it) for it in seconds])) == seconds


def test_only_the_longest_old_negotiations_keep_their_rounds(tmp_path):
    with Ledger(tmp_path / "ledger.sqlite", LIVE) as ledger:
        for place, rounds in enumerate((20, 20, 90, 30, 20, 20)):
            add(ledger, "mill", ended(START // 900 + place, rounds=rounds))
    record(tmp_path, [sample(it) for it in range(2 * HOUR)])
    results = minga.read_results(tmp_path)
    kept = [(it.rounds, bool(results.convergence(it.interval))) for it in results.intervals]
    assert kept == [(20, True), (20, False), (90, True), (30, False), (20, True), (20, True)]


def test_thinning_changes_no_bill(tmp_path):
    with Ledger(tmp_path / "ledger.sqlite", LIVE) as ledger:
        add(ledger, "mill", ended(START // 900, {"unit": 2.0}, {"town": (2.0, 10.0)}))
        add(ledger, "town", ended(START // 900, {"load": -2.0}, {"mill": (-2.0, 10.0)}))
    before = minga.read_results(tmp_path)
    assert len(record(tmp_path, [sample(it) for it in range(HOUR + 1200)])) < HOUR + 100
    after = minga.read_results(tmp_path)
    assert (after.trades, after.statements) == (before.trades, before.statements)


@pytest.mark.parametrize("stored", SETS[:2], ids=lambda folder: f"set-{folder.name}")
def test_an_earlier_release_s_ledger_stays_whole_until_its_owner_asks(stored, tmp_path):
    recorder = copy(stored / "deployed" / "recorder", tmp_path)
    folder, info = recorder / "results", minga.read_results(recorder / "results").info
    assert next(retain(recorder, {})).endswith("keeps every trade and every sample.")
    assert len(record(folder, [sample(it) for it in range(HOUR + 600)], info)) == HOUR + 600
    (readings,) = query(folder / "ledger.sqlite", "SELECT count(*) FROM grid")
    assert "every sample for 1h" in next(retain(recorder, {"samples": "1h"}))
    assert len(record(folder, [sample(HOUR + 600)], info)) == HOUR + 11
    assert query(folder / "ledger.sqlite", "SELECT sum(readings) - 1 FROM grid") == [readings]


@pytest.mark.parametrize(
    ("content", "logged"),
    [
        ('{"format": 1, "samples": "all"}', ""),
        ('{"format": 1, "samples": "1s"}', "retention.json is damaged"),
        ('{"format": 2}', "Upgrade Minga"),
    ],
)
def test_all_is_kept_on_request_and_in_doubt(tmp_path, caplog, content, logged):
    (tmp_path / "retention.json").write_text(content)
    assert len(record(tmp_path, [sample(it) for it in range(HOUR + 600)])) == HOUR + 600
    assert len(caplog.records) == bool(logged)
    assert logged in caplog.text


@pytest.mark.parametrize(
    ("folder", "asked", "words"),
    [
        ("recorder", {"samples": "5min"}, "--samples: 5min is too short. Keep at least 1h"),
        ("recorder", {"samples": "7"}, "is not a duration"),
        ("recorder", {"journal": "90d"}, "has no journal. Name an agent's"),
        ("village", {"journal": "7d"}, "Keep at least 30d"),
        ("plant", {}, "has no journal and no ledger"),
    ],
)
def test_a_wrong_request_is_refused(tmp_path, folder, asked, words):
    with pytest.raises(minga.InputError, match=words):
        list(retain(copy(SETS[0] / "deployed" / folder, tmp_path), asked))
    assert not list(tmp_path.rglob("retention.json"))
