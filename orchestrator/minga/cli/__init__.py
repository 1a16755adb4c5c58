"""The `minga` command. Each command imports what it needs only when it runs."""

import gc
import os
import sys
from typing import Annotated

import typer

from minga.cli import commit, demand_response, deploy, dispatch, live, probe, storage, studies
from minga.errors import InputError, MingaError

OBJECTS_BETWEEN_COLLECTIONS = 10_000
"""At Python's usual 700, looking for garbage takes a tenth of a command's start."""

app = typer.Typer(
    help="Peer-to-peer markets and frequency control for isolated grids. Start with `minga demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.add_typer(studies.commands)
app.add_typer(live.commands)
app.add_typer(probe.commands)
app.add_typer(deploy.commands)
app.add_typer(storage.commands)
app.add_typer(dispatch.commands)
app.add_typer(commit.commands)
app.add_typer(demand_response.commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"minga {version('minga')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exit with 0 when done, 1 when a run failed and 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="replace")
    # Else pydantic reads the metadata of every installed package, in search of plug-ins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(prog_name="minga")
    except MingaError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None
