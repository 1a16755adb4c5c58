"""However a run ends, it leaves no process behind."""

import signal

import psutil
import pytest

from support.ports import free_port
from support.processes import minga, wait_for
from support.tools import need_program


def running(family):
    return [each for each in family if is_alive(each)]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def start_run(processes, broker="mosquitto"):
    """A run in the middle of its studies, and its brokers, recorder, participants and plant."""
    if broker == "mosquitto":
        need_program(broker)
    launcher = processes.start(
        "run",
        *("run", "puerto-carreno", "--broker", broker),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # `make test &` ignores it
    )
    wait_for(lambda: "Intervals: 3 of 3" in processes.log("run"), "the market to clear")
    family = psutil.Process(launcher.pid).children(recursive=True)
    assert sum("minga_agent" in each.cmdline() for each in family) == 4
    assert len(family) == (8 if broker == "mosquitto" else 7)
    return launcher, family


@pytest.mark.parametrize(
    ("number", "broker", "status"),
    [
        (signal.SIGINT, "mosquitto", 130),
        (signal.SIGTERM, "amqtt", 130),
        (signal.SIGKILL, "mosquitto", -9),
        (signal.SIGKILL, "amqtt", -9),
    ],
)
def test_a_signal_to_the_launcher(processes, tmp_path, number, broker, status):
    launcher, family = start_run(processes, broker)
    launcher.send_signal(number)
    assert launcher.wait(60) == status
    wait_for(lambda: not running(family), "every process to end")
    assert "Traceback" not in processes.log("run")
    assert ("Mosquitto" if broker == "mosquitto" else "embedded amqtt") in processes.log("run")
    assert "3 intervals cleared" in minga("report", tmp_path / "results").stdout


@pytest.mark.parametrize(
    ("victim", "said"),
    [
        ("minga_agent", "was killed by signal 9"),
        ("minga_broker.launch", "The process of the broker was killed"),
        ("-c", "Mosquitto ended by itself"),
    ],
)
def test_a_process_that_dies_fails_the_run(processes, victim, said):
    launcher, family = start_run(processes)
    next(each for each in family if victim in each.cmdline()).kill()
    assert launcher.wait(60) == 1
    wait_for(lambda: not running(family), "every process to end")
    assert said in processes.log("run")
    assert "Traceback" not in processes.log("run")


def test_a_broker_that_is_not_there(tmp_path):
    done = minga("run", "two-generators", "--broker", f"127.0.0.1:{free_port()}", cwd=tmp_path)
    assert done.returncode == 1
    assert "nothing listens there" in done.stderr
    assert minga("run", "two-generators", "--in-process", cwd=tmp_path).returncode == 0
