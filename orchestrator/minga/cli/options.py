"""The arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from minga.launch.buses import Brokers

ScenarioFile = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled example's name.")
]
Target = Annotated[
    str,
    typer.Argument(
        metavar="DIR|SCENARIO", help="Its folder from `minga deploy`, or else a scenario."
    ),
]
MetricsAt = Annotated[
    str | None,
    typer.Option(
        "--metrics",
        metavar="HOST:PORT",
        envvar="MINGA_METRICS",
        help="Where to serve /metrics and /health, or off. [default: on loopback]",
    ),
]
LogFormat = Annotated[
    Literal["text", "json"],
    typer.Option("--log-format", envvar="MINGA_LOG_FORMAT", help="The log on standard error."),
]
BrokerUrls = Annotated[
    list[str] | None,
    typer.Option(
        "--broker",
        metavar="URL",
        help="The market's broker, as mqtt://, mqtts://, ws:// or wss://. Repeat it to fail over.",
    ),
]
FieldBrokerUrls = Annotated[
    list[str] | None,
    typer.Option(
        "--field-broker", metavar="URL", help="The field bus's broker, if it has its own."
    ),
]
GridName = Annotated[
    str | None,
    typer.Option(
        "--grid", metavar="NAME", help="The grid's name in topics, if not the scenario's."
    ),
]
CaFile = Annotated[
    Path | None,
    typer.Option("--ca-file", metavar="FILE", help="The authority of the brokers' certificates."),
]
AllowPlainText = Annotated[
    bool, typer.Option("--allow-plain-text", help="Allow mqtt:// or ws:// to another host.")
]
CertFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", envvar="MINGA_CERT_FILE", help="A client certificate, in PEM, to show."
    ),
]
KeyFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", envvar="MINGA_KEY_FILE", help="Its key, if in another file."),
]
KeepAlive = Annotated[
    str | None,
    typer.Option(
        metavar="DURATION", envvar="MINGA_KEEP_ALIVE", help="MQTT's keep-alive. [default: 5s]"
    ),
]
ClientIdPrefix = Annotated[
    str | None,
    typer.Option(
        metavar="TEXT",
        envvar="MINGA_CLIENT_ID_PREFIX",
        help="How each random client id starts. [default: minga]",
    ),
]
MqttVersion = Annotated[
    str | None,
    typer.Option(
        metavar="VERSION", envvar="MINGA_MQTT_VERSION", help="3.1.1 or 5. [default: 3.1.1]"
    ),
]
PlanTimeLimit = Annotated[
    str,
    typer.Option(
        metavar="DURATION",
        help="For solving the central plan that the run is compared with, or off.",
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]


def _brokers(
    broker: BrokerUrls = None,
    field_broker: FieldBrokerUrls = None,
    grid: GridName = None,
    ca_file: CaFile = None,
    allow_plain_text: AllowPlainText = False,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
    keep_alive: KeepAlive = None,
    client_id_prefix: ClientIdPrefix = None,
    mqtt_version: MqttVersion = None,
) -> "Brokers":
    from minga.launch.buses import Brokers

    return Brokers(
        broker or (),
        field_broker or (),
        grid,
        ca_file,
        allow_plain_text,
        cert_file,
        key_file,
        keep_alive,
        client_id_prefix,
        mqtt_version,
    )


def with_brokers(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the options that name brokers, and hand them to the command's first parameter."""
    _, *own = inspect.signature(command).parameters.values()
    shared = inspect.signature(_brokers).parameters

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        command(_brokers(**{name: given.pop(name) for name in shared if name in given}), **given)

    parameters = [*own, *shared.values()]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper
