"""Real processes of a deployed grid: one participant joins and one leaves, and nobody restarts."""

import contextlib
import shutil
import time

import psutil

import minga as api
from minga.deploy.key_files import read_public_keys
from minga.results.proofs.trades import trades_in
from minga.results.proofs.verdicts import verify
from minga_broker.sealing.keyring import Keyring
from support.deployed import Scraper, deploy_fields, live_fields
from support.ports import free_port
from support.processes import Processes, wait_for
from support.tools import need_program

INTERVAL = 2
STAYING = {"broker": "broker", "biomass": "agent", "mg1": "agent", "plant": "plant"}
STAYING |= {"recorder": "record"}


def fields(*names):
    found = live_fields()
    found["participants"] = {name: found["participants"][name] for name in ("biomass", *names)}
    found["market"] = {"interval": f"{INTERVAL}s", "live": {"lead": "1.9s", "patience": "0.8s"}}
    return found | {"plant": {"sample": "100ms", "step": "20ms", "law": "droop"}}


def hand_out(done, hosts):
    """As the advice says: a new folder whole, and of the others only the files listed."""
    for change in done.changes:
        source, target = done.out / change.folder.name, hosts / change.folder.name
        if change.is_new:
            shutil.copytree(source, target)
        for name in () if change.is_new else change.changed:
            shutil.copy(source / name, target / name)


def recorded(hosts, has_come):
    time.sleep(0.25)  # reading is not free, and the grid needs the processor
    with contextlib.suppress(api.InputError):  # the recorder has not made its ledger yet
        results = api.read_results(hosts / "recorder/results")
        return has_come(results) and results
    return None


def confirmed(results, name):
    trades = (it for it in results.trades if name in (it.seller, it.buyer) and it.is_billed)
    return sorted({it.interval for it in trades if it.status == "confirmed"})


def test_one_joins_and_one_leaves_while_the_others_run_on(tmp_path):
    need_program("mosquitto")
    issued, hosts = tmp_path / "issued", tmp_path / "hosts"
    order = {"brokers": [f"127.0.0.1:{free_port()}"], "metrics": "127.0.0.1:0"}
    hand_out(deploy_fields(fields("mg1", "mg2"), issued, **order), hosts)
    with Processes(tmp_path) as processes:
        began = time.monotonic()
        for name, command in (STAYING | {"mg2": "agent"}).items():
            processes.start(name, command, hosts / name)
        wait_for(lambda: all("connected" in processes.log(it) for it in ("mg1", "mg2")), "a start")
        notice = 4 + (time.monotonic() - began) / 2  # one more start, however busy the machine is
        wait_for(lambda: recorded(hosts, lambda it: confirmed(it, "mg2")), "a first trade")
        (mosquitto,) = psutil.Process(processes["broker"].pid).children()

        done = deploy_fields(fields("mg1", "mg3"), issued, at=f"{notice + INTERVAL}s")
        hand_out(done, hosts)
        processes.start("mg3", "agent", hosts / "mg3")
        at = done.roster.change.interval
        results = wait_for(lambda: recorded(hosts, lambda it: is_past(it, at)), "the new roster")
        wait_for(lambda: "none of its trades is open" in processes.log("mg2"), "the leave")

        assert [name for name in STAYING if processes[name].poll() is not None] == []
        assert psutil.Process(processes["broker"].pid).children() == [mosquitto]
        assert not [name for name in ("biomass", "mg1") if "lost the" in processes.log(name)]
        with Scraper.of(processes, "mg1") as scraper:
            peers = [it for it in scraper.samples() if it.name == "minga_peer_up"]
        assert {it.labels["peer"] for it in peers} == {"biomass", "mg3"}

    outcomes = {it.interval: it.outcome for it in results.intervals}
    assert [outcomes[at + step] for step in (-2, -1, 0, 1)] == ["cleared"] * 4
    assert (confirmed(results, "mg2")[-1], confirmed(results, "mg3")[0]) == (at - 1, at)
    metered = {(it.interval - at, it.participant) for it in results.delivery}
    assert {it for it in metered if it[0] in (-1, 0) and it[1] in ("mg2", "mg3")} == {
        (-1, "mg2"),
        (0, "mg3"),
    }
    assert deploy_fields(fields("mg1", "mg3"), issued).revoked == ["mg2"]
    keys = Keyring.public_only(read_public_keys(issued / "operator", done.grid))
    trades = [it for it in trades_in(results.ledger) if it.status == "confirmed"]
    assert any("mg2" in it.signatures for it in trades)
    assert not verify(trades, keys).doubts


def is_past(results, at):
    is_metered = any(it.interval >= at for it in results.delivery)
    return is_metered and confirmed(results, "mg3")[-1:] > [at]
