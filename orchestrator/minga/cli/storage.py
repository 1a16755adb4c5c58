"""The commands that back a folder up, restore it, and say how much it keeps."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()

Folder = Annotated[Path, typer.Argument(metavar="DIR")]


@commands.command()
def backup(
    directory: Folder,
    out: Annotated[Path, typer.Option(metavar="BACKUP", help="A new folder for the copy.")],
) -> None:
    """Copy a process's folder, with its journal or ledger and its keys, while it runs."""
    from minga.backup.databases import is_database
    from minga.backup.folders import back_up
    from minga.output.wording import count, listing

    names = list(back_up(directory, out).files)
    databases = [name for name in names if is_database(Path(name))]
    held = f"with {listing(databases, 4)}" if databases else "and no journal or ledger among them"
    print(f"Wrote {out}: {count(len(names), 'file')}, {held}.")
    if any(Path(name).name.startswith(("private-", "password")) for name in names):
        print("It holds passwords or private keys, so keep it as safe as the folder itself.")


@commands.command()
def restore(
    backup: Annotated[Path, typer.Argument(metavar="BACKUP")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to make. It must be new.")],
) -> None:
    """Check that a backup is whole, and make a folder from it."""
    from minga.backup import folders

    made = folders.restore(backup, out).made
    print(f"Restored {out} as it was at {made:%Y-%m-%d %H:%M:%S} UTC.")


@commands.command()
def retain(
    directory: Folder,
    samples: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="How long a ledger keeps every sample, or all."),
    ] = None,
    journal: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="How long journals keep their trades, or all."),
    ] = None,
) -> None:
    """Show or set how much a ledger or a journal keeps. Nothing has to restart."""
    from minga.live import retention

    given = {"samples": samples, "journal": journal}
    for line in retention.retain(directory, {k: it for k, it in given.items() if it is not None}):
        print(line)
