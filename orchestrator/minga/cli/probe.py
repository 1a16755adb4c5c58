"""The command that asks a Modbus device what it is."""

from typing import Annotated, Literal

import typer

commands = typer.Typer()


@commands.command()
def probe(
    address: Annotated[
        str,
        typer.Argument(metavar="HOST:PORT", help="Its address, or a serial port's whole path."),
    ],
    unit: Annotated[
        int | None,
        typer.Option(metavar="N", help="Its Modbus unit. [default: 1, then 126]"),
    ] = None,
    base: Annotated[
        int | None,
        typer.Option(metavar="N", help="Where SunSpec's map starts. [default: 40000, 0, 50000]"),
    ] = None,
    register_map: Annotated[
        str | None,
        typer.Option("--map", metavar="MAP", help="A register map's name or file, if no SunSpec."),
    ] = None,
    baud: Annotated[
        int | None, typer.Option(metavar="N", help="A serial line's speed. [default: 9600]")
    ] = None,
    parity: Annotated[
        Literal["none", "even", "odd"] | None,
        typer.Option(help="A serial line's parity. [default: none]"),
    ] = None,
    stop_bits: Annotated[
        int | None, typer.Option(metavar="N", help="A serial line's stop bits. [default: 1]")
    ] = None,
    timeout: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="How long an answer may take. [default: 3s]"),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say what a Modbus device is, what it reads and what Minga could control. It never writes."""
    import json

    from minga.probe import asking, wording
    from minga.probe.target import connection_to

    line = {"baud": baud, "parity": parity, "stop_bits": stop_bits}
    options = {"unit": unit, "base": base, "timeout": timeout, **line}
    found = asking.probe(connection_to(address, register_map, options))
    if as_json:
        print(json.dumps(found.as_json(), indent=2))
    else:
        print("\n".join(wording.lines(found, register_map)))
