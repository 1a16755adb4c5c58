"""How a live agent reaches a real device. It is private to its owner, and studies ignore it."""

import contextlib
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt, model_validator

from minga_broker.schema import Model, Number, PositiveDuration

MODBUS_PORT = 502
SUNSPEC_UNITS = (1, 126)
"""Where a SunSpec device is looked for if no unit is given. SMA answers on the second."""
FALLBACK_WORDS = ("release", "hold", "run", "stop")

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+(?:%[\w.-]+)?)\]|([\w.-]+))(?::([0-9]{1,5}))?", re.A)
_OCTET = re.compile(r"0|[1-9][0-9]{0,2}")
_SERIAL_PORT = re.compile(r"/[\w./:@+-]+|COM[0-9]+", re.A)


def host_and_port(address: str) -> tuple[str, int]:
    """Split `HOST:PORT`, `[IPV6]:PORT` or a bare host. Raises `ValueError` with a remedy."""
    match = _ADDRESS.fullmatch(address)
    labels = match[2].removesuffix(".").split(".") if match and match[2] else []
    if not match or not _is_host(labels):
        raise ValueError(f"{address!r} is not an address. Write HOST:PORT, as in 192.0.2.10:502")
    port = int(match[3] or MODBUS_PORT)
    if not 0 < port < 65536:
        raise ValueError(f"there is no port {port}. Give one from 1 to 65535, which is usually 502")
    return match[1] or match[2], port


def _is_host(labels: list[str]) -> bool:
    """The system would take 10.5 for 10.0.0.5, and 010 for 8, and so reach another device."""
    if labels and labels[-1].isdecimal():
        return len(labels) == 4 and all(_OCTET.fullmatch(it) and int(it) < 256 for it in labels)
    is_truth = len(labels) == 1 and labels[0].lower() in ("true", "false", "yes", "no")
    return not is_truth and all(0 < len(label) < 64 for label in labels)


def _check_address(address: str) -> str:
    host_and_port(address)
    return address


def _check_serial_port(port: str) -> str:
    if not _SERIAL_PORT.fullmatch(port):
        raise ValueError(f"{port!r} is not a serial port. Give its whole path, as in /dev/ttyUSB0")
    return port


def _check_fallback(value: object) -> object:
    if isinstance(value, str) and value not in FALLBACK_WORDS:
        with contextlib.suppress(ValueError):
            value = float(value)
    is_power = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15
    if not (is_power or value is None or value in FALLBACK_WORDS):
        raise ValueError(f"{value!r} is not a fallback. Give a power, release, hold, run or stop")
    return value


Fallback = Number | Literal["release", "hold", "run", "stop"]


class Connection(Model):
    """A device's Modbus link. `HOST:PORT` alone stands for a SunSpec device that is only read."""

    address: Annotated[str, AfterValidator(_check_address)] | None = None
    """HOST:PORT, for Modbus TCP. The port is 502 if absent."""
    serial: Annotated[str, AfterValidator(_check_serial_port)] | None = None
    """In place of `address`, the serial port for Modbus RTU, such as /dev/ttyUSB0."""
    baud: Annotated[StrictInt, Field(ge=300, le=4_000_000)] = 9600
    """Speed of the serial line."""
    parity: Literal["none", "even", "odd"] = "none"
    """Parity of the serial line."""
    stop_bits: Literal[1, 2] = 1
    """Stop bits of the serial line."""
    unit: Annotated[StrictInt, Field(ge=0, le=255)] | None = None
    """Its Modbus unit. If absent 1, and for SunSpec over TCP 126 is tried next."""
    base: Annotated[StrictInt, Field(ge=0, le=65532)] | None = None
    """The register at which SunSpec's map starts. If absent, 40000, 0 and 50000 are tried."""
    map: str | dict[str, Any] | None = None
    """For a device without SunSpec, a bundled register map's name or the path of a YAML file."""
    sign: Literal[1, -1] = 1
    """-1 if it reports its power the other way round, as a meter that is wired backwards does."""
    poll: PositiveDuration = 1.0
    """Time from one reading to the next."""
    timeout: PositiveDuration = 3.0
    """How long an answer may take."""
    write: StrictBool = False
    """Whether the agent may control it. Until then it only reads, and logs what it would do."""
    fallback: Annotated[Fallback | None, BeforeValidator(_check_fallback)] = None
    """Where it is left without its agent: at a power, or `release`, `hold`, `run` or `stop`."""
    fallback_after: PositiveDuration = 60.0
    """How long after the last order the device's own timer takes it to the fallback."""
    start_within: PositiveDuration = 120.0
    """How long a generator's start may take before it counts as failed."""
    write_budget: Annotated[StrictInt, Field(ge=0)] = 24
    """How many times a day a setting that the device may keep in flash is written, at most."""

    @model_validator(mode="before")
    @classmethod
    def _from_an_address(cls, given: Any) -> Any:
        if not isinstance(given, str | int | float):
            return given
        if _SERIAL_PORT.fullmatch(text := str(given)):
            return {"serial": text}
        return {"address": _check_address(text)}

    @model_validator(mode="after")
    def _one_link(self) -> Self:
        if self.address is None and self.serial is None:
            raise ValueError("it does not say where the device is. Give address, or serial")
        if self.address is not None and self.serial is not None:
            raise ValueError("both address and serial say where the device is. Remove one of them")
        return self

    @property
    def tcp(self) -> tuple[str, int] | None:
        """Its host and port, unless it is on a serial line."""
        return None if self.address is None else host_and_port(self.address)

    @property
    def is_sunspec(self) -> bool:
        return self.map is None

    @property
    def units(self) -> tuple[int, ...]:
        """The units to try, in order."""
        if self.unit is not None:
            return (self.unit,)
        return SUNSPEC_UNITS if self.is_sunspec and self.address else (1,)

    @property
    def where(self) -> str:
        """Its link and any unit, for messages."""
        link = self.address or self.serial or ""
        return link if self.unit is None else f"{link} unit {self.unit}"
