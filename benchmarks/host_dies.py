"""Runs a large live market on four hosts, kills one of them, and shows how the rest clear.

    python benchmarks/host_dies.py [--participants 200] [--interval 90]

Each host is one `minga agent` process with a quarter of the participants, on a mesh of degree 6.
"""

import argparse
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import yaml

import minga
from minga_broker.messages.codec import decode

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.processes import Processes

HOSTS = 4
AFTER = 2
"""Intervals after the host is killed, which is as interval 0 begins."""
TO_START = 25
"""Seconds that the processes get before the first negotiation opens."""


def write_market(folder, participants, interval, start):
    file = folder / "market.yaml"
    names = list(minga.synthetic_market(participants, file).participants)
    fields = yaml.safe_load(file.read_text("utf-8"))
    moment = datetime.fromtimestamp(start, UTC).isoformat()
    fields["market"] |= {"interval": f"{interval}s", "start": moment}
    file.write_text(yaml.safe_dump(fields), "utf-8")
    return file, [names[host::HOSTS] for host in range(HOSTS)]


def run(processes, participants, interval):
    """The names on the hosts that live on."""
    start = int(time.time() + TO_START + 0.8 * interval)
    file, hosts = write_market(processes.folder, participants, interval, start)
    broker = f"--broker={processes.mosquitto()}"
    processes.start("record", "record", file, broker)
    for host, names in enumerate(hosts):
        flags = (f"--name={name}" for name in names)
        processes.start(f"host{host}", "agent", file, broker, "--state=journals", *flags)
    time.sleep(start - time.time())
    processes.kill("host0")
    time.sleep(AFTER * interval + 1)
    for host in range(1, HOSTS):
        processes.stop(f"host{host}")
    return [name for names in hosts[1:] for name in names]


def outcomes_of(folder, name):
    with closing(sqlite3.connect(folder / "journals" / f"{name}.journal")) as journal:
        entries = [
            decode(body, "record") for (body,) in journal.execute("SELECT body FROM entries")
        ]
    return {entry.interval: entry for entry in entries if entry.kind == "interval"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--participants", type=int, default=200)
    parser.add_argument("--interval", type=int, default=90, help="seconds")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        names = run(processes, options.participants, options.interval)
        journals = [outcomes_of(Path(folder), name) for name in names]
    print(f"{'Interval':10}{'absent':>8}{'rounds':>8}{'seconds':>9}{'shed':>8}  outcomes")
    for interval in range(AFTER + 1):
        own = [journal[interval] for journal in journals if interval in journal]
        shed = sum(point.unserved for it in own for point in it.devices)
        print(
            f"{interval:<10}{max((len(it.absent) for it in own), default=0):8}"
            f"{max((it.rounds for it in own), default=0):8}"
            f"{max((it.seconds for it in own), default=0):9.1f}{shed:8.3g}",
            "",
            dict(Counter(it.outcome for it in own)),
        )
    after = [it.get(1 + step) for it in journals for step in range(AFTER)]
    return int(not all(it and it.outcome == "partial" for it in after))


if __name__ == "__main__":
    raise SystemExit(main())
