"""A run as separate processes over MQTT. The launcher starts and stops them, and nothing more."""

import json
import logging
import secrets
import threading
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from minga.errors import InputError, RunError
from minga.launch.buses import Brokers
from minga.launch.children import Child, Children
from minga.launch.progress import Listener
from minga.launch.relay import Relay
from minga.launch.run_config import RunConfig
from minga.record.ledger import RunProgress
from minga.record.process import RecorderJob
from minga.results.folder import prepare_folder
from minga_agent.process import AgentJob
from minga_broker.core import NETWORK, PLANT, RECORDER
from minga_broker.launch.loopback import BrokerKind
from minga_broker.launch.mosquitto import find_mosquitto
from minga_broker.mqtt.link import Link, Login
from minga_broker.sealing.keyring import Keyring
from minga_plant.process import PlantJob

MOST_PROCESSES = 200
"""Each takes about 40 MB, so a larger market must ask for its number of processes."""
SLOW_ON_AMQTT, MOST_ON_AMQTT = 50, 200
"""Participants. amqtt tries every subscription on every message, so its work is quadratic."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LaunchOptions:
    """How to launch a run. With no market broker named, one of `own_broker`'s kind is started."""

    brokers: Brokers
    own_broker: BrokerKind = "auto"
    processes: int | None = None
    keyrings: Mapping[str, Keyring] | None = None
    """By identity. With them the run is sealed, as a deployed grid is."""

    def login_of(self, identity: str) -> Login:
        return Login(keyring=self.keyrings[identity] if self.keyrings else None)

    def check(self, run_config: RunConfig) -> None:
        """Refuse what cannot work, before anything is started or overwritten."""
        replace(self.brokers, market=self.brokers.market or ["localhost"]).links("any")
        if self.processes is None and len(run_config.participants) > MOST_PROCESSES:
            raise InputError(
                f"{len(run_config.participants)} participants would each start a process. "
                "Pass --processes N to share fewer, or --in-process."
            )
        if self.processes is not None and self.processes < 1:
            raise InputError("--processes must be at least 1.")
        if not self.brokers.market and (self.own_broker == "amqtt" or not find_mosquitto()):
            _check_amqtt(len(run_config.participants))


def _check_amqtt(count: int) -> None:
    remedy = "Install and use Mosquitto, or pass --in-process."
    if count > MOST_ON_AMQTT:
        raise InputError(f"The embedded amqtt cannot carry {count:,} participants. {remedy}")
    if count > SLOW_ON_AMQTT:
        _log.warning("The embedded amqtt takes minutes for %d participants. %s", count, remedy)


class Launcher:
    """Runs until the recorder holds everything, `stop` is set, or a process fails."""

    def __init__(
        self,
        run_config: RunConfig,
        launch: LaunchOptions,
        listener: Listener,
        stop: threading.Event,
        relay: Relay | None = None,
    ) -> None:
        self._began = False
        self._run_config = run_config
        self._launch = launch
        self._listener = listener
        self._stop = stop
        self._relay = relay
        self._children = Children()
        self._homes: dict[str, Child] = {}  # by participant

    def run(self, ledger: Path) -> None:
        try:
            with self._children:
                self._run(ledger)
        except OSError as error:
            raise RunError(f"Cannot start a process: {error}. Try fewer --processes.") from error
        finally:
            if not self._began:  # an empty ledger must not stand in the way of the next try
                prepare_folder(ledger.parent, overwrite=True)

    def _run(self, ledger: Path) -> None:
        info = self._run_config.info
        brokers, where = self._find_broker()
        if self._stop.is_set():
            return
        # A random part keeps runs that share a broker apart. A live grid must be easy to name.
        links = brokers.links(info.name if info.live else f"{info.name}-{secrets.token_hex(4)}")
        self._listener.started(info, where)
        self._children.new_stage()
        market, field = (link.under(self._launch.login_of(RECORDER)) for link in links)
        job = RecorderJob(info=info, ledger=ledger, market=market, field=field)
        recorder = self._children.start("the recorder", "minga.record", job.model_dump_json())
        self._children.new_stage()
        others = self._start_participants(*links, ledger.parent) + self._start_plant(links[1])
        others += self._start_network(links[0], ledger.parent)
        self._await_ready([recorder, *others])
        self._began = not self._stop.is_set()
        for child in (recorder, *others):
            child.say("go")
        if self._relay:
            self._relay.connect(self._homes)
        self._follow(dispensable=others if info.live else ())

    def _find_broker(self) -> tuple[Brokers, str]:
        brokers = self._launch.brokers
        field = f" The field bus is at {', '.join(brokers.field)}." if brokers.field else ""
        if brokers.market:
            return brokers, f"Using the broker at {', '.join(brokers.market)}.{field}"
        self._children.new_stage()
        job = json.dumps(self._launch.own_broker)
        note = self._await_ready([self._children.start("the broker", "minga_broker.launch", job)])
        name, url = note.get("name"), note.get("url", "")
        return replace(brokers, market=[url]), f"Started {name} at {url}.{field}"

    def _start_participants(self, market: Link, field: Link, folder: Path) -> list[Child]:
        everyone = list(self._run_config.participants.items())
        count = min(self._launch.processes or len(everyone), len(everyone))
        state = folder / "journals" if self._run_config.info.live else None
        children = []
        for first in range(count):
            own = dict(everyone[first::count])
            job = AgentJob(
                public=self._run_config.public,
                participants=own,
                market=market,
                field=field,
                state=state,
                logins={name: self._launch.login_of(name) for name in own},
            )
            name = everyone[first][0] + (" and others" if len(own) > 1 else "")
            children.append(self._children.start(name, "minga_agent", job.model_dump_json()))
            self._homes |= dict.fromkeys(own, children[-1])
        return children

    def _start_network(self, market: Link, folder: Path) -> list[Child]:
        if (config := self._run_config.network) is None:
            return []
        from minga.network.process import NetworkJob  # only now are its solvers loaded

        state = folder / "journals" if self._run_config.info.live else None
        market = market.under(self._launch.login_of(NETWORK))
        job = NetworkJob(config=config, market=market, state=state)
        return [self._children.start("the network", "minga.network", job.model_dump_json())]

    def _start_plant(self, field: Link) -> list[Child]:
        if self._run_config.plant is None or not self._run_config.starts_plant:
            return []
        field = field.under(self._launch.login_of(PLANT))
        job = PlantJob(config=self._run_config.plant, field=field, live=self._run_config.info.live)
        self._homes[PLANT] = self._children.start("the plant", "minga_plant", job.model_dump_json())
        return [self._homes[PLANT]]

    def _await_ready(self, children: Collection[Child]) -> dict[str, Any]:
        """The note of the last to be ready."""
        waiting = set(children)
        for child, note in self._children.notes(self._stop):
            if note is None:
                raise RunError(child.ending)
            if note.get("ready"):
                waiting.discard(child)
            if not waiting:
                return note
        return {}

    def _follow(self, dispensable: Collection[Child]) -> None:
        for child, note in self._children.notes(self._stop):
            if note is None and child in dispensable:
                _log.warning("%s The others go on without it.", child.ending)
            elif note is None:
                raise RunError(child.ending)
            elif "reload" in note and self._relay:
                self._relay.ask()
            elif "finished" in note:
                self._listener.advanced(RunProgress(note["intervals"], note["study_runs"]))
                if note["finished"]:
                    return
