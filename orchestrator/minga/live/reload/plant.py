"""`minga plant`, with its files watched. It takes new profiles, and a change of the roster."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from minga.deploy import folder as files
from minga.deploy.plant_file import read_plant
from minga.errors import InputError
from minga.faults import listing
from minga.live.deployed import Deployed
from minga.live.reload.following import ROSTER_KEPT, Follower
from minga.live.reload.hangup import Hangups
from minga.live.reload.watch import Watch
from minga.live.reload.watcher import answering, watching
from minga.tabular.reads import recording_reads
from minga_agent.market.local_time import local_clock
from minga_agent.market.roster import describe
from minga_agent.market.rules import Rules
from minga_agent.market.schedule import Schedule
from minga_agent.reloading import Reload
from minga_model.devices.base import forecast_seed
from minga_plant.forecasts import Forecasts, NewForecasts
from minga_plant.roster import PlantRoster, PostedRosters, changed_devices, needing_restart

_log = logging.getLogger(__name__)


class News(NamedTuple):
    forecasts: Forecasts
    rosters: PostedRosters


@contextlib.contextmanager
def plant_news(target: str | Deployed, hangups: Hangups) -> Iterator[News]:
    """Enter it before the plant's own reading of the files, so that no change is missed."""
    news = News(Forecasts(), PostedRosters())
    if isinstance(target, Deployed):
        file = PlantFiles(path := target.path / files.PLANT_CONFIG, news)
        follower = Follower([path], file.take_roster, ROSTER_KEPT)
        with answering(hangups, file.take_profiles), follower.running():
            yield news
    else:
        watch, rules = _watch_scenario(target)
        with watching([watch], hangups, partial(tell_plant, news.forecasts.post, rules)):
            yield news


def tell_plant(post: Callable[[NewForecasts], None], rules: Rules, reload: Reload) -> None:
    """The plant changes over with the interval from which the participants do."""
    if reload.participant is None:
        return
    owner, market = reload.name, rules.market
    devices = {
        name: device.live_equipment(forecast_seed(market.seed, owner, name), local_clock(market))
        for name, device in reload.participant.devices.items()
    }
    interval = Schedule.of(rules, None).next_to_open(time.time())
    post(NewForecasts(equipment={owner: devices}, interval=interval))


def _watch_scenario(target: str) -> tuple[Watch, Rules]:
    from minga.launch.run_config import make_run_config
    from minga.live.reload.scenario import ScenarioFiles
    from minga.scenario import load_scenario

    load = partial(load_scenario, target)
    with recording_reads() as reads:
        scenario = load()
    running = make_run_config(scenario, live=True)
    source = ScenarioFiles(load, scenario, reads, running, running.participants)
    return Watch(source), running.public.rules


class PlantFiles:
    """A deployed `plant.json`. A new roster is taken by itself, and new profiles when asked."""

    def __init__(self, path: Path, news: News) -> None:
        self._path, self._news = path, news
        self._running, self._change = read_plant(path)
        self._lock = threading.Lock()
        if self._change is not None:
            news.rosters.append(PlantRoster.of(self._running, self._change))

    def take_roster(self) -> None:
        with self._lock:
            found, change = read_plant(self._path)
            if change is None or change == self._change:
                return
            if fixed := needing_restart(self._running, found):
                raise InputError(f"{self._path} also changes {listing(fixed)}. Restart the plant.")
            self._running, self._change = found, change
            self._news.rosters.append(PlantRoster.of(found, change))
            self._news.forecasts.post(NewForecasts(equipment=found.equipment))
        what = describe(change.start, change.joining, list(change.leaving))
        _log.info("Read %s again. %s.", self._path, what)
        if change.start < time.time():
            _log.warning("That time has passed, so the plant changes now. Copy earlier next time.")

    def take_profiles(self) -> None:
        try:
            self.take_roster()
            found, _ = read_plant(self._path)
        except InputError as error:
            _log.warning("A reload was refused. The old profiles stay in force.\n%s", error)
            return
        if changed := changed_devices(self._running, found):
            _log.warning(
                "A reload was refused. %s: %s cannot be added, removed or changed in type while "
                "running. Restart the plant.",
                self._path,
                listing(changed),
            )
            return
        self._news.forecasts.post(NewForecasts(equipment=found.equipment))
        _log.info("Reloaded the profiles of %s. They hold from the next set-points.", self._path)
