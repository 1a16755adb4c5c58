"""`minga plant`, with its files watched. It takes new profiles, and else stays as it was built."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from minga.deploy import folder as files
from minga.deploy.reading import read_json
from minga.errors import InputError
from minga.faults import listing
from minga.live.deployed import Deployed
from minga.live.reload.hangup import Hangups
from minga.live.reload.watch import Watch
from minga.live.reload.watcher import answering, watching
from minga.tabular.reads import recording_reads
from minga_agent.market.local_time import local_clock
from minga_agent.market.rules import Rules
from minga_agent.market.schedule import Schedule
from minga_agent.reloading import Reload
from minga_plant.equipment import PlantConfig
from minga_plant.forecasts import Forecasts, NewForecasts

_log = logging.getLogger(__name__)


@contextlib.contextmanager
def reloaded_forecasts(target: str | Deployed, hangups: Hangups) -> Iterator[Forecasts]:
    """Enter it before the plant's own reading of the files, so that no change is missed."""
    forecasts = Forecasts()
    if isinstance(target, Deployed):
        path = target.path / files.PLANT_CONFIG
        again = partial(_read_again, path, read_json(path, PlantConfig), forecasts)
        with answering(hangups, again):
            yield forecasts
    else:
        watch, rules = _watch_scenario(target)
        with watching([watch], hangups, partial(tell_plant, forecasts.post, rules)):
            yield forecasts


def tell_plant(post: Callable[[NewForecasts], None], rules: Rules, reload: Reload) -> None:
    """The plant changes over with the interval from which the participants do."""
    if reload.participant is None:
        return
    owner, market = reload.name, rules.market
    devices = {
        name: device.live_equipment(f"{market.seed} {owner}.{name}", local_clock(market))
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


def _read_again(path: Path, running: PlantConfig, forecasts: Forecasts) -> None:
    try:
        found = read_json(path, PlantConfig)
    except InputError as error:
        _log.warning("A reload was refused. The old profiles stay in force.\n%s", error)
        return
    before, now = _kinds(running), _kinds(found)
    if changed := [name for name in before | now if before.get(name) != now.get(name)]:
        _log.warning(
            "A reload was refused. %s: %s cannot be added, removed or changed in type while "
            "running. Restart the plant.",
            *(path, listing(changed)),
        )
        return
    forecasts.post(NewForecasts(equipment=found.equipment))
    _log.info("Reloaded the profiles of %s. They hold from the next set-points.", path)


def _kinds(config: PlantConfig) -> dict[str, str]:
    owners = config.equipment.items()
    return {f"{owner}.{name}": it.kind for owner, own in owners for name, it in own.items()}
