"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioFile = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled example's name.")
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
