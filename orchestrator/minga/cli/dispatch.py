"""The commands of an operator who holds the whole grid: dispatch, power flow and conversion."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from minga.cli.options import Overwrite
from minga_dispatch.opf import ModelName

if TYPE_CHECKING:
    from minga.opf import OperatingPoint

commands = typer.Typer()

CaseFile = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A scenario, a bundled example's name, a MATPOWER .m case or a pandapower JSON file.",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where the CSV files and the report go. None without it."),
]
IntervalNumber = Annotated[
    int, typer.Option("--interval", metavar="N", help="Which of a scenario's, counted from 0.")
]


@commands.command()
def dispatch(
    file: CaseFile,
    model: Annotated[
        ModelName | None, typer.Option(help="ac if there is a network, else limits.")
    ] = None,
    out: Out = None,
    interval: IntervalNumber = 0,
    overwrite: Overwrite = False,
) -> None:
    """Find the least-cost dispatch of one interval, and its nodal prices.

    \b
    basic       one bus, no generator limits
    limits      one bus with generator limits
    losses      AC network at set voltages, no generator or line limits
    congestion  the same with no resistance, and with line limits
    dc          linear flows with all limits
    ac          full optimal power flow
    """
    from minga.opf import solve_dispatch

    _show(solve_dispatch(file, out, model=model, interval=interval, overwrite=overwrite))


@commands.command()
def powerflow(
    file: CaseFile,
    out: Out = None,
    interval: IntervalNumber = 0,
    reactive_limits: Annotated[
        bool,
        typer.Option("--reactive-limits", help="Let a bus's voltage go when its sources run out."),
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Find a network's voltages, flows and losses."""
    from minga.opf import solve_power_flow

    _show(
        solve_power_flow(
            file, out, interval=interval, reactive_limits=reactive_limits, overwrite=overwrite
        )
    )


@commands.command()
def convert(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A MATPOWER .m case or a pandapower JSON file.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="SCENARIO", help="The file to write. FILE's name with .yaml, here."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Turn a MATPOWER or pandapower case into a market scenario."""
    import shlex

    from minga.opf import convert_case

    path = convert_case(file, out or f"{file.stem}.yaml", overwrite=overwrite)
    print(f"Wrote {path}. Its market runs with:\n  minga run {shlex.quote(str(path))} --in-process")


def _show(point: "OperatingPoint") -> None:
    from minga.opf.tables import point_summary
    from minga.output.terminal import show

    show(point_summary(point))
