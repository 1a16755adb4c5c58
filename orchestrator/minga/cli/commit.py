"""The command that plans which units run."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from minga.cli.options import Overwrite

commands = typer.Typer()

Reduction = Annotated[
    Path | None,
    typer.Option(
        "--reduction", metavar="PATH", help="An accepted offer of demand response. It lowers loads."
    ),
]


@commands.command()
def commit(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help="A scenario file, a bundled example's name or a PGLib-UC file."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the plan goes.")] = Path("plan"),
    interval: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="Instead of the scenario's, such as 15min or 1h."),
    ] = None,
    resample: Annotated[
        Literal["energy", "steps", "points"] | None,
        typer.Option(
            help="With --interval, demand and sun are interpolated keeping their energy, held "
            "level, or read as instants. [default: energy]"
        ),
    ] = None,
    gap: Annotated[
        float, typer.Option(metavar="SHARE", help="Stop this near the optimum: 0.001 is 0.1 %.")
    ] = 1e-4,
    time_limit: Annotated[
        str, typer.Option(metavar="DURATION", help="Then keep the best plan found.")
    ] = "10min",
    segments: Annotated[
        int, typer.Option(metavar="N", help="Straight pieces for each quadratic cost.")
    ] = 10,
    compare: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT",
            help="Plan again at another interval, or with no-battery-reserve. Repeat it for both, "
            "or give none. [default: 1h, if intervals are shorter]",
        ),
    ] = None,
    outage: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DEVICE[:FIRST-LAST]", help="A generator that is out. Repeat it for more."
        ),
    ] = None,
    replan: Annotated[
        Path | None, typer.Option(metavar="DIR", help="An earlier plan, kept up to --from.")
    ] = None,
    from_interval: Annotated[
        int | None, typer.Option("--from", metavar="N", help="The first interval to plan again.")
    ] = None,
    reduction: Reduction = None,
    overwrite: Overwrite = False,
) -> None:
    """Plan which units run in each interval, at least cost.

    Ctrl-C keeps the best plan found so far. `minga run --commitment DIR` follows the plan.
    """
    import signal

    from minga.commitment import solve_commitment
    from minga.commitment.terminal import SearchDisplay, show_plan

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with SearchDisplay() as display:
            plan = solve_commitment(
                scenario,
                out,
                interval=interval,
                resample=resample,
                gap=gap,
                time_limit=time_limit,
                segments=segments,
                compare=compare or None,
                outages=outage or (),
                replan=replan,
                from_interval=from_interval,
                reduction=reduction,
                overwrite=overwrite,
                progress=display.tell,
            )
    except KeyboardInterrupt:
        typer.echo("Stopped before there was a plan to keep.", err=True)
        raise typer.Exit(130) from None
    show_plan(plan)
    if plan.termination == "interrupted":
        raise typer.Exit(130)
