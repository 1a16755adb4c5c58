"""The commands that write each host's folder or a Compose cluster, and that make a key."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import typer

from minga.cli.options import AllowPlainText, ScenarioFile
from minga.errors import InputError
from minga.extras import needs_extra

commands = typer.Typer()


@commands.command()
def deploy(
    scenario: ScenarioFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the folders go, or are.")],
    broker: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HOST[:PORT]", help="Where every host finds the broker. Repeat it to fail over."
        ),
    ] = None,
    field_broker: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST[:PORT]", help="The field bus's broker, if it has its own."),
    ] = None,
    together: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B,…", help="Names or patterns (house-*) that share a folder and a process."
        ),
    ] = None,
    metrics: Annotated[
        str | None,
        typer.Option(
            metavar="HOST[:PORT]",
            help="Where metrics are served, or off. [default: 127.0.0.1, a port for each folder]",
        ),
    ] = None,
    renew: Annotated[
        bool, typer.Option("--renew", help="Renew the brokers' certificates.")
    ] = False,
    rekey: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Replace this one's password.")
    ] = None,
    allow_plain_text: AllowPlainText = False,
    compose: Annotated[
        bool, typer.Option("--compose", help="Write a Docker Compose cluster instead.")
    ] = False,
    source: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="With --compose: the clone to build the image from."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="With --compose: replace files that differ.")
    ] = False,
    # The cluster's own first start uses these two.
    owner: Annotated[int | None, typer.Option(hidden=True, min=0)] = None,
    password_for: Annotated[list[str] | None, typer.Option(hidden=True)] = None,
    keys: Annotated[
        Literal["optional", "required"] | None,
        typer.Option(help="Whether messages must be sealed. [default: required for a new grid]"),
    ] = None,
    own_key: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A name or pattern that makes its key on its own host."),
    ] = None,
    public_key: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Take a key from `minga keygen`.")
    ] = None,
    new_key: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Replace this one's key.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Add and remove participants then, with no restart: 2026-03-01T14:00Z, or 30min.",
        ),
    ] = None,
) -> None:
    """Write a folder for each host of a live grid. Run it again to add or revoke participants."""
    from minga.scenario import load_scenario

    if compose:
        of_hosts = broker, field_broker, together, metrics, renew, rekey, allow_plain_text
        if any((*of_hosts, keys, own_key, public_key, new_key, at)):
            raise InputError("--compose lays out its own hosts. It takes --source and --overwrite.")
        with _extra():
            from minga.deploy.cluster import write_cluster

        print(write_cluster(load_scenario(scenario), out, source, overwrite))
        return
    if source or overwrite:
        raise InputError("--source and --overwrite go with --compose. A second run needs neither.")
    from minga.deploy.advice import advice
    from minga.deploy.hosts import DeployOptions, deploy
    from minga.deploy.keying import KeyOrder

    options = DeployOptions(
        brokers=broker or (),
        field_brokers=field_broker or (),
        allow_plain_text=allow_plain_text,
        together=together or (),
        metrics=metrics,
        renew=renew,
        rekey=rekey or (),
        owner=None if owner is None else (owner, owner),
        passwords_for=password_for or (),
        keys=KeyOrder(keys, own_key or (), public_key or (), new_key or ()),
        at=at,
    )
    print(advice(deploy(load_scenario(scenario), out, options)))


@commands.command()
def keygen(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Its folder from `minga deploy`.")],
    name: Annotated[
        list[str] | None,
        typer.Option("--name", metavar="NAME", help="Whose, in a shared folder. [default: all]"),
    ] = None,
) -> None:
    """Make a key on this host, and a public file to send to the operator."""
    from minga.deploy.keygen import make_keys

    for line in make_keys(folder, name or ()):
        print(line)


@contextlib.contextmanager
def _extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if str(error.name).partition(".")[0] != "grafana_foundation_sdk":
            raise
        raise InputError(needs_extra("deploy", "This")) from None
