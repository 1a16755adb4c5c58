"""`minga plant --modbus`: the emulated grid, with each device served as a SunSpec device."""

import contextlib
import logging
import secrets
import time
from collections.abc import Iterator
from typing import NamedTuple, Self

from minga.errors import InputError
from minga.launch.buses import Brokers
from minga.launch.run_config import make_run_config
from minga.live.deployed import Deployed
from minga.live.jobs import plant_job
from minga.live.serve import Metrics, serve_until_stopped
from minga.scenario import Scenario, load_scenario
from minga_broker.core import CoreError
from minga_broker.mqtt.link import Address
from minga_broker.runtime.service import Group
from minga_broker.schema import parse_duration
from minga_model.connection import host_and_port
from minga_model.devices.base import Device
from minga_model.profiles import values_of
from minga_plant.forecasts import Forecasts
from minga_plant.modbus.config import Models, Rehearsal, Served, number_units
from minga_plant.modbus.plant import ModbusPlant
from minga_plant.modbus.server import serving_modbus
from minga_plant.modbus.telemetry import kind_of
from minga_plant.process import plant_metering

LOOPBACK = "127.0.0.1"
LONGEST_DELAY = 60.0

_log = logging.getLogger(__name__)


class ModbusOptions(NamedTuple):
    host: str = LOOPBACK
    port: int = 0
    delay: float = 0.0
    models: Models = "both"

    @classmethod
    def parse(cls, address: str | None, delay: str | None, models: Models | None) -> Self:
        if address is None:
            raise InputError("--modbus-delay and --modbus-models need --modbus PORT. Add it.")
        return cls(*_listening_at(address), _delay(delay or "0s"), models or "both")


def _listening_at(address: str) -> tuple[str, int]:
    if address == "0":
        return LOOPBACK, 0
    try:
        return host_and_port(address if ":" in address else f"{LOOPBACK}:{address}")
    except ValueError:
        raise InputError(
            f"--modbus: {address!r} is no port. Give PORT or HOST:PORT, such as 5020, with a port "
            "up to 65535."
        ) from None


def _delay(text: str) -> float:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise InputError(f"--modbus-delay: {error}.") from None
    if not 0 <= seconds <= LONGEST_DELAY:
        raise InputError(f"--modbus-delay: {text} is out of range. Choose from 0s to 60s.")
    return seconds


def rehearsal_plant(scenario: Scenario, options: ModbusOptions) -> ModbusPlant:
    run_config = make_run_config(scenario, live=True)
    if run_config.plant is None:
        raise InputError("The scenario has no `plant` section. Add one, and what forms the grid.")
    devices = {f"{owner}.{name}": device for owner, name, device in scenario.devices()}
    try:
        units = number_units({name: device.connection for name, device in devices.items()})
        served = {name: _served(device, units[name]) for name, device in devices.items()}
        origin = run_config.public.rules.origin
        rehearsal = Rehearsal(served, origin, options.delay, options.models)
        return ModbusPlant(run_config.plant, secrets.token_hex(8), rehearsal)
    except CoreError as error:
        raise InputError(str(error)) from None


def _served(device: Device, unit: int) -> Served:
    switching = device.switching
    return Served(
        unit,
        device.connection,
        rating=getattr(device, "rating", None),
        least=max(device.limits_at(0)[0], 0.0),
        running=switching is None or switching.initial.running or switching.must_run,
    )


def rehearse(
    target: str | Deployed,
    brokers: Brokers,
    metrics: Metrics,
    forecasts: Forecasts,
    options: ModbusOptions,
) -> None:
    """Until stopped. The grid runs whether or not a broker is there."""
    if isinstance(target, Deployed):
        raise InputError(
            "A plant's folder does not hold the devices' connections, which --modbus needs. "
            "Give the scenario in its place."
        )
    job, plant = plant_job(target, brokers), rehearsal_plant(load_scenario(target), options)
    plant.forecasts = forecasts

    @contextlib.contextmanager
    def groups() -> Iterator[list[Group]]:
        plant.wake(time.time())  # so that no client finds it dead
        with serving_modbus(plant, options.host, options.port) as port:
            bound = options._replace(port=port)
            print(*table(plant, bound), sep="\n", flush=True)
            for warning in warnings(plant, bound):
                _log.warning("%s", warning)
            yield [[(plant, job.field)]]

    serve_until_stopped(groups(), plant_metering(job), metrics, target)


def table(plant: ModbusPlant, options: ModbusOptions) -> list[str]:
    rows = [("Unit", "Device", "Kind", "Base", "Models")]
    for name, it in sorted(plant.devices.items(), key=lambda item: item[1].served.unit):
        models = " ".join(map(str, it.models))
        rows.append((str(it.served.unit), name, kind_of(it.drive), str(it.served.base), models))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    host = f"[{options.host}]" if ":" in options.host else options.host
    acts = f"after {options.delay:g} s" if options.delay else "at once"
    return [
        f"Serving SunSpec over Modbus TCP at {host}:{options.port}. A write acts {acts}.",
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
    ]


def warnings(plant: ModbusPlant, options: ModbusOptions) -> Iterator[str]:
    if not _is_loopback(options.host):
        yield (
            f"Modbus has no authentication. Anyone who can reach {options.host} on port "
            f"{options.port} can read and command every emulated device."
        )
    for name, device in plant.devices.items():
        if (connection := device.served.connection) is None:
            continue
        host, port = connection.tcp or ("", 0)
        if port != options.port or (_is_loopback(options.host) and not _is_loopback(host)):
            yield (
                f"The connection of {name} is {connection.where}, which is not this plant. Its "
                "agent would talk to whatever is there. To rehearse, give it this plant's address."
            )
        unit = device.drive.unit
        if (unit.draws or unit.is_renewable) and not (unit.actual or any(values_of(unit.profile))):
            yield f"{name} has no profile, so its power is 0 here. Give it `actual` to rehearse."
        if not connection.is_sunspec:
            yield f"{name} is served as SunSpec, which its register map cannot read. Remove `map`."


def _is_loopback(host: str) -> bool:
    return Address(host, 0, tls=False).is_loopback
