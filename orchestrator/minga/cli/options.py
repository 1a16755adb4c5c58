"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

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
        help="The market's broker: mqtt://HOST:PORT or mqtts://…. Repeat it to fail over.",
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
    bool, typer.Option("--allow-plain-text", help="Allow mqtt:// to a broker on another host.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]
