"""Demand response: a request solved from files, and the portal."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from minga.cli.options import Overwrite

commands = typer.Typer()
portal = typer.Typer(rich_markup_mode=None)
commands.add_typer(portal, name="portal")

_USUAL_FOLDER = Path("minga-portal")

Data = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        envvar="MINGA_PORTAL_DATA",
        help=f"The portal's database and programme.yaml. [default: {_USUAL_FOLDER}]",
    ),
]
Username = Annotated[str, typer.Argument(metavar="USERNAME")]


@commands.command()
def reduce(
    request: Annotated[
        str, typer.Argument(metavar="FILE", help="A request's YAML file, or demand-response.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path(
        "results"
    ),
    gap: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Stop this near the least cost. [default: 0, or 0.01 for over 30 customers]",
        ),
    ] = None,
    time_limit: Annotated[
        str, typer.Option(metavar="DURATION", help="Then keep the best cover found.")
    ] = "60s",
    overwrite: Overwrite = False,
) -> None:
    """Find the cheapest customers to lower their demand as a day's request asks."""
    from minga.demand_response import solve_reduction
    from minga.demand_response.report import reduction_summary
    from minga.output.terminal import show

    result = solve_reduction(request, out, gap=gap, time_limit=time_limit, overwrite=overwrite)
    show(reduction_summary(result))


@portal.callback(invoke_without_command=True)
def serve(
    context: typer.Context,
    data: Data = None,
    demo: Annotated[
        bool,
        typer.Option("--demo", help="Start with made-up customers. Kept only with --data."),
    ] = False,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    port: Annotated[
        int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes a free one.")
    ] = 8000,
    public_url: Annotated[
        str | None,
        typer.Option(metavar="URL", envvar="MINGA_PORTAL_URL", help="Its address behind a proxy."),
    ] = None,
    allow_plain_text: Annotated[
        bool, typer.Option("--allow-plain-text", help="Allow http:// from other hosts.")
    ] = False,
) -> None:
    """Serve the demand-response portal for customers, the aggregator and the grid operator."""
    from minga.extras import require_extra

    require_extra("portal", "The portal")
    context.obj = data or _USUAL_FOLDER
    if context.invoked_subcommand is None:
        from minga.portal import console, serve

        with serve.listen(host, port, public_url, allow_plain_text) as listener:
            console.run(data or (None if demo else _USUAL_FOLDER), demo, listener, public_url)


@portal.command()
def add_user(
    context: typer.Context,
    username: Username,
    role: Annotated[Literal["operator", "aggregator", "customer"], typer.Option()],
    name: Annotated[str | None, typer.Option(help="As the pages show it.")] = None,
    data: Data = None,
) -> None:
    """Make an account, and show its random password once."""
    from minga.portal import console

    console.add_user(data or context.obj, username, name or username, role)


@portal.command()
def reset_password(context: typer.Context, username: Username, data: Data = None) -> None:
    """Give an account a new random password, and end its logins."""
    from minga.portal import console

    console.reset_password(data or context.obj, username)


@portal.command()
def disable_user(context: typer.Context, username: Username, data: Data = None) -> None:
    """Lock an account until its password is reset."""
    from minga.portal import console

    console.disable_user(data or context.obj, username)


@portal.command()
def users(context: typer.Context, data: Data = None) -> None:
    """List the accounts."""
    from minga.portal import console

    console.list_users(data or context.obj)
