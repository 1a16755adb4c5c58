"""What a release stored opens whole, and what a later one stored is refused in plain words.

Each refusal is of the version after the newest sample's. So raising a format's version fails
here until a new set of samples is written.
"""

import csv
import json
import re
from contextlib import closing
from datetime import datetime, timedelta

import msgpack
import pytest
from pytest import approx  # noqa: PT013

import minga
from contract.stored import NEWEST, SETS, assert_holds, copy, every_set, make_newer, query
from demand_response.portals import Portal
from minga.backup.folders import restore
from minga.deploy.reading import read_json
from minga.live.retention import retain
from minga.results.proofs.statement import read_statement
from minga.results.proofs.trades import trades_in
from minga.results.proofs.verdicts import verify
from minga_agent.journal.base import JournalError
from minga_agent.journal.disk import DiskJournal
from minga_broker.messages.codec import KINDS, UnreadableError, decode, encode
from minga_broker.sealing.keyring import Keyring
from minga_broker.sealing.keys import PublicKeys
from support.processes import minga as command

MIDNIGHT = datetime.fromisoformat("2025-03-14T00:00-05:00")

since_keys = pytest.mark.parametrize("samples", SETS[2:], ids=lambda folder: f"set-{folder.name}")


def scenario_of(samples, folder):
    return minga.load_scenario(copy(samples / "scenario", folder) / "scenario.yaml")


def table(file):
    """Its rows, with numbers as numbers."""
    number = re.compile(r"-?\d+(\.\d+)?(e[-+]\d+)?")
    with file.open(encoding="utf-8-sig", newline="") as lines:
        rows = list(csv.DictReader(lines))
    return [{k: float(v) if number.fullmatch(v) else v for k, v in row.items()} for row in rows]


def rebuilt(sample, folder, write=minga.write_results):
    """Make a run's files again from its ledger, and compare them with those that it wrote."""
    out = copy(sample, folder)
    for file in (*out.glob("*.csv"), out / "summary.json"):
        file.unlink()
    write(out)
    for file in sample.glob("*.csv"):
        if file.name.startswith("audit"):  # solved again, to a solver's accuracy
            assert len(table(out / file.name)) == len(table(file))
        else:
            assert_holds(table(out / file.name), table(file), file.name)
    summary = json.loads((sample / "summary.json").read_bytes())
    figures = {key: each for key, each in summary.items() if key not in ("warnings", "audit")}
    assert_holds(json.loads((out / "summary.json").read_bytes()), figures, "summary.json")
    assert summary["name"] in (out / "report.html").read_text(encoding="utf-8")
    return minga.read_results(out)


@every_set
def test_a_scenario_with_its_files(samples, tmp_path):
    scenario = scenario_of(samples, tmp_path)
    assert (scenario.name, scenario.intervals, scenario.market.start) == ("Río Claro", 2, MIDNIGHT)
    homes = scenario.participants["village"].devices["homes"]
    assert homes.power == (120, 230)
    assert scenario.participants["mill"].devices["saws"].power == 50
    as_read_then = json.loads((samples / "run" / "audit-scenario.json").read_bytes())
    del as_read_then["notes"]
    assert_holds(json.loads(scenario.model_dump_json()), as_read_then)


@every_set
def test_the_ledger_of_a_run_with_studies(samples, tmp_path):
    def report(out):
        done = command("report", out)
        assert done.returncode == 0, done.stderr

    results = rebuilt(samples / "run", tmp_path, report)
    assert [row.start for row in results.intervals] == [MIDNIGHT, MIDNIGHT + timedelta(hours=1)]
    assert [row.price for row in results.intervals] == approx([0.3, 0.4], rel=1e-4)
    assert results.power(1, "utility") == approx(250, rel=1e-4)
    assert {row.status for row in results.trades} == {"confirmed"}
    assert [row.power for row in results.delivery if row.device == "homes"] == [-126.5, -224]
    assert results.study("surge", "none").shed_power == approx((0.1 + 0.15) * (280 + 160))
    assert results.trace("surge", "damped").frequencies[0] == 60
    assert [row.stage for row in results.actions if row.law == "none"] == [1, 2]
    assert [(row.interval, row.limit) for row in results.audit.violations] == [(1, 245)]
    assert len(results.convergence(1)) == 3


@pytest.mark.parametrize("samples", SETS[1:], ids=lambda folder: f"set-{folder.name}")
def test_the_ledger_of_a_run_under_a_lookahead(samples, tmp_path):
    results = rebuilt(samples / "lookahead", tmp_path)
    assert [(row.plan, row.plan_from) for row in results.intervals] == [("current", 0)] * 2
    planned = [row.power for row in results.planned if row.device == "genset"]
    assert planned == approx([190, 220], abs=1)
    assert results.alternatives.central_plan.starts == 1


def test_a_newer_central_plan_is_left_out_in_plain_words(tmp_path):
    folder = copy(NEWEST / "lookahead", tmp_path)
    make_newer(folder / "central-plan.json")
    assert "Upgrade Minga" in " ".join(minga.read_results(folder).alternatives.notes)


@every_set
def test_the_ledger_of_a_spot_run(samples, tmp_path):
    results = rebuilt(samples / "spot", tmp_path)
    (trade,) = results.trades
    assert (trade.interval, trade.seller, trade.buyer, trade.power) == (1, "north", "south", 30)
    assert trade.price == approx(0.4 + 0.05 * 20 / 100 + 0.05 * 30 / 80)
    assert [row.event for row in results.events] == ["consumption", "purchase"]


@every_set
def test_the_ledger_of_a_live_grid(samples, tmp_path):
    results = rebuilt(samples / "deployed" / "recorder" / "results", tmp_path)
    cleared = [row for row in results.intervals if row.outcome == "cleared"]
    assert len(cleared) >= 2
    for row in cleared:
        assert row.price == approx((0.3, 0.4)[row.interval % 2], rel=1e-4)
    assert results.grid[-1].frequency == approx(60, abs=3)
    assert results.grid[-1].powers["village.homes"] in (-120, -230)


@since_keys
def test_the_signatures_of_a_ledger_and_of_a_statement(samples, tmp_path):
    recorder = copy(samples / "deployed" / "recorder", tmp_path)
    keys = Keyring.public_only(read_json(recorder / "keys.json", PublicKeys))
    stored = read_statement(samples / "statement" / "village.csv")
    confirmed = sum(trade.status == "confirmed" for trade in stored)
    for trades in (stored, trades_in(recorder / "results" / "ledger.sqlite")):
        counts = verify(trades, keys).counts
        assert (counts["proved"], counts["false"]) == (confirmed, 0)
    assert confirmed >= 2


@pytest.mark.parametrize("samples", SETS[3:], ids=lambda folder: f"set-{folder.name}")
def test_the_ledger_and_the_signed_charges_of_a_grid_with_a_network(samples, tmp_path):
    results = rebuilt(samples / "network" / "recorder" / "results", tmp_path)
    congested = [it for it in results.limits if it.interval % 2]
    assert {(it.name, it.limit) for it in congested} == {("plant–village", 150)}
    for it in congested:
        (line,) = results.wires(it.interval)[1]
        assert line.loading == approx(1, rel=1e-3)
    assert sum(it.total for it in results.statements) == approx(0, abs=1e-9)
    assert results.statement("@network").network_congestion > 0
    keys = Keyring.public_only(read_json(samples / "network/recorder/keys.json", PublicKeys))
    stored = read_statement(samples / "network-statement" / "village.csv")
    for trades in (stored, [*trades_in(results.ledger)]):
        found = verify(trades, keys)
        confirmed = sum(it.terms.is_charge and it.status == "confirmed" for it in trades)
        assert (found.charges["proved"], found.counts["false"]) == (confirmed, 0)
        assert confirmed >= 2


@pytest.mark.parametrize("samples", SETS[4:], ids=lambda folder: f"set-{folder.name}")
def test_the_ledger_of_real_equipment_that_was_watched(samples, tmp_path):
    results = rebuilt(samples / "watched", tmp_path)
    assert (results.savings.litres, results.savings.cost) == approx((16, 14))
    assert {it.status for it in results.trades} == {"watched"}
    assert [it.power for it in results.meters if it.device == "genset"] == [20, 50, 62]


@since_keys
def test_a_backup_with_its_retention(samples, tmp_path):
    restore(samples / "backup", tmp_path / "again")
    journals = (
        it / "state/village.journal"
        for it in (tmp_path / "again", copy(samples / "deployed" / "village", tmp_path))
    )
    restored, original = (query(it, "SELECT * FROM entries") for it in journals)
    assert restored == original != []
    assert "keep 400d" in next(retain(tmp_path / "again", {}))


@every_set
def test_a_commitment_plan(samples, tmp_path):
    folder = copy(samples / "plan", tmp_path)
    plan = minga.read_plan(folder)
    assert_holds(plan.model_dump(mode="json"), json.loads((folder / "plan.json").read_bytes()))
    assert plan.devices["utility.genset"].power == approx((190, 220))
    assert plan.cost == approx(7 + sum(0.15 * p + 0.0005 * p**2 for p in (190, 220)))
    followed = minga.follow_plan(scenario_of(samples, tmp_path), folder)
    battery = followed.participants["village"].devices["battery"]
    assert (battery.headroom, battery.footroom) == (approx((80, 0)), approx((0, 80)))


@every_set
def test_an_offer_of_demand_response(samples, tmp_path):
    lowered = minga.apply_offer(scenario_of(samples, tmp_path), copy(samples / "offer", tmp_path))
    assert lowered.participants["mill"].devices["saws"].power == (50, 20)
    assert lowered.participants["village"].devices["homes"].power == (120, 220)


@every_set
def test_a_request_for_demand_response(samples, tmp_path):
    result = minga.solve_reduction(copy(samples / "scenario", tmp_path) / "request.yaml")
    assert (result.status, result.cost) == ("covered", approx(2 + 30 * 0.5 + 10 * 0.75))


@every_set
def test_the_portal(samples, tmp_path):
    folder = copy(samples / "portal", tmp_path)
    answers = json.loads((folder / "answers.json").read_bytes())
    with Portal(folder) as portal:
        aggregator = portal.user("aggregator")
        trail = answers.pop("/audit")
        assert_holds(aggregator.json("GET", "/audit")[-len(trail) :], trail, "/audit")
        for path, stored in answers.items():
            assert_holds(aggregator.json("GET", path), stored, path)
        request = aggregator.json("GET", "/requests/1")
        assert (request["status"], request["note"]) == ("accepted", "Agreed by telephone")
        offer = aggregator.json("GET", "/requests/1/offer")
        assert offer["cost"] == approx(100 * 41.25 + 50 * 57.75 + 2 * 7)
        assert [call["status"] for call in portal.user("mill").json("GET", "/calls")] == [
            "accepted"
        ]
        wrong = portal.user().api("POST", "/login", username="mill", password="not its password")
        assert wrong.status_code == 401


@every_set
def test_a_message_of_each_kind(samples):
    for file in (samples / "messages").iterdir():
        stored = msgpack.unpackb(file.read_bytes())
        message = decode(file.read_bytes(), KINDS[file.stem].channel)
        assert_holds(msgpack.unpackb(encode(message)), stored | {"v": _version()}, file.stem)
    offer = decode((samples / "messages" / "offer.msgpack").read_bytes(), "peer")
    figures = (3, 0.1875) if samples in SETS[:2] else (6, 0.234375)  # fields are filled in turn
    assert (offer.interval, offer.absent, offer.round, offer.power) == (1, ("año 2",), *figures)


def _version():
    return msgpack.unpackb((NEWEST / "messages" / "offer.msgpack").read_bytes())["v"]


def test_every_kind_of_message_has_a_sample():
    stored = {file.stem for file in (NEWEST / "messages").iterdir()}
    assert stored == set(KINDS), "run: cd tests && python -m contract"


def test_a_newer_message_is_refused():
    fields = msgpack.unpackb((NEWEST / "messages" / "offer.msgpack").read_bytes())
    with pytest.raises(UnreadableError, match=f"version {_version() + 1}, and this release"):
        decode(msgpack.packb(fields | {"v": _version() + 1}), "peer")


def _open_journal(file):
    ((participant, timeline),) = query(file, "SELECT participant, timeline FROM journal")
    with closing(DiskJournal(file, participant, timeline)):
        pass


OPENERS = {
    "scenario/scenario.yaml": minga.load_scenario,
    "scenario/request.yaml": minga.solve_reduction,
    "run/ledger.sqlite": minga.read_results,
    "plan/plan.json": minga.read_plan,
    "offer/offer.json": lambda file: minga.apply_offer(minga.load_scenario("three-bus"), file),
    "portal/portal.sqlite": lambda file: Portal(file.parent),
    "portal/programme.yaml": lambda file: Portal(file.parent),
    "deployed/village/state/village.journal": _open_journal,
    "backup/backup.json": lambda file: restore(file.parent, file.parent.with_name("again")),
    "backup/state/retention.json": lambda file: next(retain(file.parents[1], {})),
}


@pytest.mark.parametrize("path", OPENERS)
def test_a_newer_file_is_refused_and_left_as_it_is(path, tmp_path):
    copy(NEWEST / path.partition("/")[0], tmp_path)
    before = make_newer(tmp_path / path)
    with pytest.raises((minga.InputError, JournalError), match=r"[Uu]pgrade") as refusal:
        OPENERS[path](tmp_path / path)
    assert path.rpartition("/")[2] in str(refusal.value)
    assert (tmp_path / path).read_bytes() == before
