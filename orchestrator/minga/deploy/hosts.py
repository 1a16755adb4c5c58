"""`minga deploy`: from a scenario to one folder for each host, the first time or again."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from minga.deploy import authority
from minga.deploy.announcing import follow_roster
from minga.deploy.contents import Contents
from minga.deploy.folder import PASSWORD
from minga.deploy.issuing import Change, Owner, issue, make_folder, write_file
from minga.deploy.keying import KeyOrder, follow_keys
from minga.deploy.reading import read_json, to_json
from minga.deploy.state import (
    AUTHORITY_KEY,
    OPERATOR_FOLDER,
    REGISTER,
    DeploymentState,
    known,
    new_password,
)
from minga.errors import InputError
from minga.launch.buses import Brokers
from minga.launch.run_config import RunConfig, make_run_config
from minga.scenario import Scenario
from minga.scenario.connections import needs_plant
from minga_agent.market.roster import Roster
from minga_broker.core import NETWORK, OPERATOR, PLANT, RECORDER
from minga_broker.metrics.endpoint import Endpoint
from minga_broker.mqtt.link import Address
from minga_broker.schema import format_duration

_NOW_PLANS_AHEAD = (
    "The grid now plans ahead. Upgrade Minga on every host first, and reload the brokers before "
    "the participants restart: their access rules must allow the channel plan. A plan stops only "
    "a generator that has `commitment` in its owner's devices file, and counts its inertia only "
    "if it has `machine` there. `minga agent DIR --check` tells an owner what is missing."
)
_NOW_HAS_NETWORK = (
    "The network now takes part. Upgrade Minga on every host first, and install the extra "
    "`dispatch` on the network's. Reload the brokers and start the network, and then restart the "
    "others together. Journals and the ledger stay."
)
_NO_NETWORK = "The network no longer takes part. Stop it when the participants restart."


@dataclass(frozen=True)
class DeployOptions:
    """What the operator asks for. Brokers and `metrics` that are not given stay as they were."""

    brokers: Sequence[str] = ()
    field_brokers: Sequence[str] = ()
    allow_plain_text: bool = False
    together: Sequence[str] = ()
    metrics: str | None = None
    renew: bool = False
    rekey: Sequence[str] = ()
    owner: Owner = None
    passwords_for: Sequence[str] = ()
    """Services beside Minga's, such as Grafana, that each get a folder with a password."""
    keys: KeyOrder = field(default_factory=KeyOrder)
    at: str | None = None
    """When a running grid is to take the scenario's participants: a time, or a wait."""


@dataclass(frozen=True)
class Deployment:
    """What a run did, and what its operator should know."""

    grid: str
    out: Path
    changes: list[Change]
    revoked: list[str]
    notes: list[str]
    roster: Roster | None = None
    """If a change of it is yet to come."""
    newcomers: Mapping[str, str] = field(default_factory=dict)
    """The folder of each who had no password before."""


def deploy(scenario: Scenario, out: Path, order: DeployOptions) -> Deployment:
    """Nothing is written unless the whole order is sound."""
    try:
        return _deploy(scenario, out, order)
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename or out}: {error.strerror}. Mend that and run again."
        ) from None


def _deploy(scenario: Scenario, out: Path, order: DeployOptions) -> Deployment:
    fresh = make_run_config(scenario, live=True)
    register = _open_register(out, fresh)
    notes = list(_follow_rules(register, scenario, fresh))
    limits = {"price_cap": register.price_cap, "max_power": register.max_power}
    scenario = scenario.model_copy(update={"market": scenario.market.model_copy(update=limits)})
    run_config = make_run_config(scenario, live=True)

    follow_roster(register, out, run_config, order.at, now := time.time())
    _follow_order(register, order)
    announced = register.announcement
    members = [*run_config.participants, *(announced.lingering if announced else ())]
    newcomers = [name for name in members if name not in register.passwords]
    services = [*[NETWORK] * bool(run_config.network), *[PLANT] * needs_plant(scenario)]
    everyone = [*members, *services, RECORDER, OPERATOR]
    revoked = register.admit(everyone, [known(name, everyone, "--rekey") for name in order.rekey])
    if run_config.network:
        register.house_network()
    register.house(run_config.participants, order.together)
    notes += follow_keys(register, everyone, order.keys)
    notes += _certify(register, out / OPERATOR_FOLDER, order.renew)
    folders = list(Contents(scenario, run_config, register).folders())

    _save(register, out)  # first, so that no key is ever handed out and then forgotten
    changes = [issue(folder, out, register.issued, order.owner) for folder in folders]
    register.unissued = {}
    _save(register, out)
    for service in order.passwords_for:
        make_folder(out / service, order.owner)
        if not (out / service / PASSWORD).exists():
            write_file(out / service / PASSWORD, new_password(), True, order.owner)
    roster = announced.roster if announced and now < announced.roster.start else None
    homes = {name: register.homes[name].folder for name in newcomers}
    return Deployment(register.grid, out, changes, revoked, notes, roster, homes)


def _open_register(out: Path, run_config: RunConfig) -> DeploymentState:
    path, rules = out / OPERATOR_FOLDER / REGISTER, run_config.public.rules
    if path.exists():
        register = read_json(path, DeploymentState, "Restore it from a copy")
        if register.grid != run_config.info.name:
            raise InputError(
                f"{out} holds the grid {register.grid!r}, and this scenario is named "
                f"{run_config.info.name!r}. Give it that name, or choose another folder with --out."
            )
        return register
    if stranger := next((each for each in out.rglob("*") if not each.is_dir()), None):
        raise InputError(
            f"{out} holds {stranger.relative_to(out)}, but no {OPERATOR_FOLDER}/{REGISTER}. Put "
            "the operator's folder back, or choose an empty folder with --out."
        )
    return DeploymentState(
        grid=run_config.info.name,
        price_cap=rules.price_cap,
        max_power=rules.max_power,
        timeline=_timeline(run_config),
        plans_ahead=bool(rules.market.lookahead),
    )


def _timeline(run_config: RunConfig) -> str:
    info = run_config.info
    return f"{format_duration(info.interval)} from {info.origin} in {info.price_unit}"


def _follow_rules(register: DeploymentState, scenario: Scenario, fresh: RunConfig) -> Iterator[str]:
    """Limits that were derived from the first devices stay, unless the scenario sets them."""
    register.price_cap = scenario.market.price_cap or register.price_cap
    register.max_power = scenario.market.max_power or register.max_power
    for limit in ("price_cap", "max_power"):
        kept, derived = getattr(register, limit), getattr(fresh.public.rules, limit)
        if derived > 2 * kept:
            yield (
                f"The {limit} stays at {kept:g}, though these devices would give {derived:g}. "
                f"To raise it, set market.{limit}."
            )
    if register.timeline != (timeline := _timeline(fresh)):
        yield (
            f"Intervals and units were {register.timeline}, and are now {timeline}. Before the "
            "restart, move each participant's `state` and the recorder's `results` away."
        )
        register.timeline = timeline
    if scenario.market.lookahead and not register.plans_ahead:
        yield _NOW_PLANS_AHEAD
    register.plans_ahead = bool(scenario.market.lookahead)
    if register.issued and bool(fresh.network) != (NETWORK in register.passwords):
        yield _NOW_HAS_NETWORK if fresh.network else _NO_NETWORK


def _follow_order(register: DeploymentState, order: DeployOptions) -> None:
    before = register.brokers, register.field_brokers, register.metrics
    _follow_addresses(register, order)
    if order.at and before != (register.brokers, register.field_brokers, register.metrics):
        raise InputError(
            "--at cannot change the brokers or --metrics in a running grid. Deploy that by itself, "
            "with a restart. Nothing was changed."
        )


def _follow_addresses(register: DeploymentState, order: DeployOptions) -> None:
    if order.brokers:
        register.brokers = _urls(order.brokers, order)
    if order.field_brokers:
        register.field_brokers = _urls(order.field_brokers, order)
    if not register.brokers:
        raise InputError(
            "Pass --broker HOST: the name or address at which every host reaches the broker. "
            "Or pass --compose, for a cluster on one machine."
        )
    if order.metrics is not None:
        try:
            register.metrics = str(Endpoint.parse(order.metrics))
        except ValueError as error:
            raise InputError(f"--metrics: {error}.") from None


def _urls(given: Sequence[str], order: DeployOptions) -> list[str]:
    """A bare host means TLS here."""
    urls = (url.strip() for each in given for url in each.split(","))
    whole = [url if "://" in url else f"mqtts://{url}" for url in urls]
    link = Brokers(allow_plain_text=order.allow_plain_text).link(whole, "any")
    return list(dict.fromkeys(map(str, link.addresses)))


def _certify(register: DeploymentState, operator: Path, renew: bool) -> Iterator[str]:
    addresses = map(Address.parse, register.brokers + register.field_brokers)
    hosts = dict.fromkeys(address.host for address in addresses if address.tls)
    old = register.certificates
    due = [host for host in hosts if renew or host not in old or authority.is_due(old[host][0])]
    register.certificates = {host: old[host] for host in hosts if host in old}
    if due and register.authority is None:
        register.authority, key = authority.new_authority()
        _save(register, operator.parent)
        write_file(operator / AUTHORITY_KEY, key, secret=True)
    for host in due:
        try:
            signer = register.authority or "", (operator / AUTHORITY_KEY).read_text("ascii")
            register.certificates[host] = certificate, _ = authority.certify(host, signer)
        except (OSError, ValueError, TypeError):
            raise InputError(
                f"{host} needs a new certificate, but {operator / AUTHORITY_KEY} is missing or is "
                "not this grid's key. Put it back."
            ) from None
        yield f"The certificate of {host} lasts until {authority.expiry_of(certificate):%Y-%m-%d}."


def _save(register: DeploymentState, out: Path) -> None:
    (out / OPERATOR_FOLDER).mkdir(mode=0o700, parents=True, exist_ok=True)
    write_file(out / OPERATOR_FOLDER / REGISTER, to_json(register), secret=True)
