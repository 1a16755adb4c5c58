"""`minga run --live`, with its scenario watched. Each owner is handed only its own part."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from minga.audit.stored import note_reload
from minga.errors import MingaError
from minga.launch.relay import Relay
from minga.launch.run_config import RunConfig
from minga.live.reload.hangup import Hangups
from minga.live.reload.plant import tell_plant
from minga.live.reload.scenario import ScenarioFiles
from minga.live.reload.watch import Watch
from minga.live.reload.watcher import watching
from minga.scenario import Scenario
from minga.tabular.reads import Reads
from minga_agent.market.schedule import Schedule
from minga_agent.reloading import Reload

_log = logging.getLogger(__name__)


class LiveScenario:
    """`load` gave `scenario` with these `reads`."""

    def __init__(
        self, load: Callable[[], Scenario], scenario: Scenario, reads: Reads, hangups: Hangups
    ) -> None:
        self._origin, self._hangups = (load, scenario, reads), hangups

    @contextlib.contextmanager
    def watched(self, running: RunConfig, folder: Path) -> Iterator[Relay]:
        """`folder` is that of the results."""
        source = ScenarioFiles(*self._origin, running, running.participants)
        relay, schedule = Relay(self._hangups.ask), Schedule.of(running.public.rules, None)

        def post(reload: Reload) -> None:
            if reload.participant is not None:
                _tell_audit(folder, schedule.next_to_open(time.time()))
            relay.post(reload)
            if running.starts_plant:
                tell_plant(relay.post_to_plant, running.public.rules, reload)

        with watching([Watch(source, logging.WARNING)], self._hangups, post):
            yield relay


def _tell_audit(folder: Path, interval: int) -> None:
    try:
        note_reload(folder, interval)
    except MingaError as error:
        _log.warning("%s The audit will not know of the reload.", error)
