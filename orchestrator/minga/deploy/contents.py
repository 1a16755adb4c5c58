"""What belongs in each folder: only what its process may know."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

from minga.deploy import folder as names
from minga.deploy.devices import physical_digests
from minga.deploy.folder import GridInfo, Member, PlantDigests, Role, Settings
from minga.deploy.key_files import PUBLIC_KEYS, PrivateKeys, private_file
from minga.deploy.network_file import network_text
from minga.deploy.plant_file import plant_text
from minga.deploy.reading import FORMAT, to_json
from minga.deploy.rules_file import roster_text
from minga.deploy.state import OPERATOR_FOLDER, DeploymentState
from minga.deploy.systemd import service_name, unit_file
from minga.deploy.writing import editable_files, to_yaml
from minga.faults import listing
from minga.launch.run_config import RunConfig
from minga.scenario import Scenario
from minga.scenario.connections import needs_plant, serial_ports
from minga.scenario.own import OPERATORS_FIELDS
from minga_agent.market.participant import Participant
from minga_agent.market.roster import Roster
from minga_agent.market.schedule import Schedule
from minga_broker.core import NETWORK, OPERATOR, PLANT, RECORDER
from minga_broker.launch import secured
from minga_broker.mqtt.link import Address
from minga_broker.mqtt.topics import file_name

_DEVICES_NOTE = """\
Your devices, as a scenario writes one participant's. Nobody else is sent this file.
A running agent reloads it when it is saved. `minga agent DIR --check` finds any faults."""
_CONNECTIONS_NOTE = """
A device with a connection is only read, until you add `write: true` and a `fallback` to that
connection. A change to a connection takes a restart of the agent."""
_SETTINGS_NOTE = """\
What `minga {command}` runs from this folder. Brokers are in order of preference.
`metrics` is HOST:PORT or off. It has no password, so open it only to a network that you trust."""


class File(NamedTuple):
    """Files of one `set` are their owner's to edit, and are kept or replaced together."""

    text: str
    secret: bool = False
    set: str | None = None
    is_only_copy: bool = False


@dataclass(frozen=True)
class Folder:
    """`purpose` says whose host it goes to."""

    name: str
    role: Role
    purpose: str
    files: Mapping[str, File]


@dataclass(frozen=True)
class Contents:
    scenario: Scenario
    run_config: RunConfig
    register: DeploymentState

    def folders(self) -> Iterator[Folder]:
        yield from self._brokers()
        yield from self._agents()
        yield from self._network()
        if self.run_config.plant is not None and needs_plant(self.scenario):
            announced = self.register.announcement
            text = plant_text(self.run_config.plant, announced.for_plant if announced else None)
            yield self._client("plant", "plant", PLANT, {names.PLANT_CONFIG: File(text, True)})
        outline = {names.OUTLINE: File(to_json(self._outline()))}
        yield self._client("recorder", "recorder", RECORDER, outline)
        yield self._client(OPERATOR_FOLDER, "operator", OPERATOR, outline)

    def _network(self) -> Iterator[Folder]:
        if (config := self.run_config.network) is None:
            return
        if announced := self.register.announcement:
            config = announced.wires(config)
        own = {names.NETWORK_CONFIG: File(network_text(config, self._roster.change), True)}
        yield self._client(self.register.homes[NETWORK].folder, "network", NETWORK, own)

    def _outline(self) -> GridInfo:
        info = self.run_config.info
        heartbeat = Schedule.of(self.run_config.public.rules, None).heartbeat
        if (announced := self.register.announcement) is None:
            return GridInfo(info=info, heartbeat=heartbeat)
        return GridInfo(info=announced.outline(info), heartbeat=heartbeat, change=announced.switch)

    @property
    def _roster(self) -> Roster:
        announced = self.register.announcement
        return Roster(self.run_config.public, announced.change if announced else None)

    def _brokers(self) -> Iterator[Folder]:
        market = self.register.brokers
        field = self.register.field_brokers or market
        for stem, urls in (("broker", market), ("field-broker", field)):
            numbers = count(1)
            for url in urls if stem == "broker" else [url for url in urls if url not in market]:
                buses = ["market"] * (url in market) + ["field"] * (url in field)
                yield self._broker(f"{stem}-{next(numbers)}".removesuffix("-1"), url, buses)

    def _broker(self, folder: str, url: str, buses: list[str]) -> Folder:
        address, grid, passwords = Address.parse(url), self.register.grid, self.register.passwords
        files = {
            secured.CONFIG: File(secured.settings_file(address), set=secured.CONFIG),
            secured.PASSWORDS: File(secured.password_file(passwords, grid, buses), secret=True),
            secured.ACL: File(secured.acl_file(passwords, grid, buses), secret=True),
        }
        if address.tls:
            certificate, key = self.register.certificates[address.host]
            files |= {secured.CERTIFICATE: File(certificate), secured.KEY: File(key, secret=True)}
        settings = Settings(role="broker", grid=grid, brokers=(url,))
        return self._folder(folder, f"the broker at {url}", settings, files)

    def _agents(self) -> Iterator[Folder]:
        households: dict[str, list[str]] = {}
        for name in (*self.run_config.participants, *self._roster.leaving):
            households.setdefault(self.register.homes[name].folder, []).append(name)
        rules = File(roster_text(self._roster))
        for folder, members in households.items():
            if any(name in self.register.passwords for name in members):
                yield self._agent(folder, members, rules)

    def _agent(self, folder: str, members: list[str], rules: File) -> Folder:
        """One that leaves keeps the devices' files that it has."""
        files, owners = {names.RULES: rules}, self.run_config.participants
        if self.run_config.public.control is not None and owners.keys() & members:
            digests = {name: physical_digests(owners[name]) for name in members if name in owners}
            files[names.EMULATED] = File(to_json(PlantDigests(devices=digests)), secret=True)
        listed = {}
        for name in members:
            tag = f"-{file_name(name)}" if self.register.homes[name].shared else ""
            own = f"devices{tag}.yaml", f"profiles{tag}.csv"
            listed[name] = Member(devices_file=own[0], password_file=f"{names.PASSWORD}{tag}")
            if name in self.register.passwords:
                files |= {listed[name].password_file: self._password(name)} | self._keys(name)
            files |= self._devices(name, own) if name in owners else {}
        settings = self._settings("agent").model_copy(update={"participants": listed})
        ports = serial_ports(owners[name] for name in members if name in owners)
        files |= self._authority()
        return self._folder(folder, listing(members, most=8), settings, files, ports)

    def _devices(self, name: str, own: tuple[str, str]) -> dict[str, File]:
        written = self._written(name)
        is_real = any(device.connection for device in written.devices.values())
        note = _DEVICES_NOTE + _CONNECTIONS_NOTE * is_real
        texts = editable_files(written, Participant, own, note, OPERATORS_FIELDS)
        return {file: File(text, secret=True, set=own[0]) for file, text in texts.items()}

    def _written(self, name: str) -> Participant:
        """A participant as the scenario wrote it, with its own events and terminals."""
        member, own = self.scenario.participants[name], self.run_config.participants[name]
        handed = {field: getattr(own, field) for field in ("events", "terminals")}
        news = {field: it for field, it in handed.items() if it or getattr(member, field)}
        written = member.model_fields_set & Participant.model_fields.keys()
        fields = {field: getattr(member, field) for field in written}
        return Participant.model_construct(None, **fields | news)

    def _client(self, folder: str, role: Role, identity: str, own: dict[str, File]) -> Folder:
        files = own | {names.PASSWORD: self._password(identity)} | self._authority()
        files |= self._keys(identity)
        return self._folder(folder, f"the {role}", self._settings(role), files)

    def _settings(self, role: Role) -> Settings:
        register = self.register
        field_brokers = [] if role == "network" else register.field_brokers
        addresses = map(Address.parse, register.brokers + field_brokers)
        return Settings(
            role=role,
            grid=register.grid,
            brokers=tuple(register.brokers),
            field_brokers=tuple(field_brokers),
            allow_plain_text=not all(each.tls or each.is_loopback for each in addresses),
        )

    def _folder(
        self,
        name: str,
        purpose: str,
        settings: Settings,
        own: dict[str, File],
        ports: Sequence[str] = (),
    ) -> Folder:
        fields = settings.model_dump(mode="json", exclude_defaults=True)
        fields = {"format": FORMAT} | fields | {"metrics": self.register.endpoint_of(name)}
        note = _SETTINGS_NOTE.format(command=names.COMMANDS[settings.role])
        files = {names.SETTINGS: File(to_yaml(fields, note), set=names.SETTINGS)} | own
        if settings.role != "operator":
            unit = f"{service_name(name)}.service"
            files[unit] = File(unit_file(name, settings.role, ports), set=unit)
        return Folder(name, settings.role, purpose, files)

    def _password(self, identity: str) -> File:
        return File(self.register.passwords[identity] + "\n", secret=True)

    def _keys(self, identity: str) -> dict[str, File]:
        """A private key is written once, and the operator's register does not keep it."""
        if (key := self.register.unissued.get(identity)) is None:
            return self._public_keys
        private = File(to_json(PrivateKeys(keys=(key,))), secret=True, is_only_copy=True)
        return {private_file(identity): private} | self._public_keys

    @cached_property
    def _public_keys(self) -> dict[str, File]:
        return {PUBLIC_KEYS: File(to_json(self.register.keys))} if self.register.keys else {}

    def _authority(self) -> dict[str, File]:
        certificate = self.register.authority
        return {names.AUTHORITY: File(certificate)} if certificate else {}
