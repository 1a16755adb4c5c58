"""A participant's devices, as its owner has edited them. No edit changes the public rules."""

import hashlib
import logging
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path

from minga.deploy.reading import M, read_yaml
from minga.errors import InputError
from minga.faults import Fault, listing, quote, suggest
from minga.scenario.own import participant_faults
from minga.scenario.prepare import Preparation
from minga.scenario.shape import listed_profiles
from minga.scenario.timing.time_base import TimeBase
from minga_agent.market.local_time import local_clock
from minga_agent.market.participant import Participant
from minga_agent.market.rules import Rules, role_of
from minga_model.dates import following_clock
from minga_model.profiles import row_at

_ASK = "ask the operator to put the change in the scenario and deploy again"

_log = logging.getLogger(__name__)


def read_devices(path: Path, rules: Rules) -> Participant:
    """Raises `ScenarioError`, with the line and the remedy of each fault."""
    own, found = _read(path, rules, None)
    if found.start is not None:
        own = in_step(own, found.start, rules, path)
    elif found.series and rules.market.start:  # times of day count from the market's start
        own, found = _read(path, rules, rules.market.start)
    for note in found.notes:
        _log.warning("%s", note)
    return own


def _read(path: Path, rules: Rules, start: datetime | None) -> tuple[Participant, Preparation]:
    def check(own: Participant) -> Iterator[Fault]:
        return participant_faults(own, rules.market)

    market = rules.market
    time_base = TimeBase(market.interval, start, None, rules.power_unit, market.timezone)
    preparation = Preparation(path.parent, time_base._replace(joins_a_market=True))
    return read_yaml(path, Participant, check, preparation), preparation


def in_step(own: Participant, start: datetime, rules: Rules, path: Path) -> Participant:
    """Profiles repeat from the market's interval 0. Turn dated ones so that their dates hold."""
    market = rules.market
    zone = start.tzinfo or (market.start and market.start.tzinfo) or UTC
    intervals = (start.replace(tzinfo=zone).timestamp() - rules.origin) / market.interval
    if abs(intervals - round(intervals)) > 1e-4:
        raise InputError(
            f"{path}: its profiles begin at {start}, where no interval of the market does. "
            "Start them with an interval, or set stamps: middle if each time lies within its step."
        )

    def turned(part: M, as_run: M) -> M:
        for field, values in listed_profiles(as_run):
            cut = -row_at(values, round(intervals)) % len(values)
            part = part.model_copy(update={field: values[cut:] + values[:cut]})
        return part

    clock = local_clock(market)
    devices = {name: turned(it, following_clock(it, clock)) for name, it in own.devices.items()}
    terminals = {
        name: turned(it, it.on(clock) if clock else it) for name, it in own.terminals.items()
    }
    return own.model_copy(update={"devices": devices, "terminals": terminals})


def physical_digests(own: Participant) -> dict[str, str]:
    """Of what the plant would be told. A machine stands apart, since an owner need not hold it."""
    told = {}
    for name, device in own.devices.items():
        if device.connection:
            continue
        data = device.equipment()
        told[name] = data.kind + data.model_dump_json(exclude_defaults=True, exclude={"machine"})
        if data.kind == "generator" and data.machine:
            told[f"{name}.machine"] = data.machine.model_dump_json(exclude_defaults=True)
    return {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in told.items()}


def consequences(
    name: str, own: Participant, rules: Rules, emulated: Mapping[str, str] | None
) -> Iterator[str]:
    """What an edit cannot do by itself. None of it stops the participant."""
    side = rules.side(name)
    if rules.market.mechanism == "p2p" and side not in ("both", role_of(own.devices.values())):
        barred = "sell" if side == "buyer" else "buy"
        yield (
            f"The public rules list {name} as a {side}, so it cannot {barred}, and its devices "
            f"serve each other first. To {barred}, {_ASK}."
        )
    others = [each for each in rules.roles if each != name]
    for other in own.preferences.keys() - others:
        yield f"The preference for {quote(other)} names nobody else. {suggest(other, others)}"
    if rules.market.lookahead:
        yield from _lacking_for_plans(own, rules)
    if emulated is not None:
        digests = physical_digests(own)
        if unknown := [device for device in digests if digests[device] != emulated.get(device)]:
            yield (
                f"The plant was not told of the new limits or profiles of {listing(unknown)}. The "
                "market uses them, but the plant keeps to the devices that it knows, so the "
                f"emulated frequency may stray. To mend that, {_ASK}."
            )


def _lacking_for_plans(own: Participant, rules: Rules) -> Iterator[str]:
    """A file from before the grid planned ahead may lack what only the operator held then."""
    units = {name: it for name, it in own.devices.items() if it.traits.is_generator}
    costly = (name for name, it in units.items() if it.limits_at(0)[0] or it.standing_cost(0))
    if fixed := [name for name in costly if units[name].switching is None]:
        yield (
            f"No plan will stop {listing(fixed)}, for lack of a `commitment`. Add one with the "
            "start cost and least times, or with `must_run: true` if that is meant."
        )
    counts_machines = rules.needs_forming or (rules.reserve and rules.reserve.inertia)
    if counts_machines and (bare := [name for name, it in units.items() if not it.forms_grid]):
        yield (
            f"Plans do not count on {listing(bare)} for inertia or to form the grid, for lack of "
            "a `machine`. If there is one, copy it from the operator's file."
        )
