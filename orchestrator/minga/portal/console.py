"""What `minga portal` and its subcommands do and say."""

import shlex
import signal
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from minga.errors import InputError
from minga.faults import quote
from minga.portal import accounts, demo
from minga.portal.audit import Role
from minga.portal.language import FALLBACK, language
from minga.portal.refusals import RefusedError, refuse_fields
from minga.portal.site import PROGRAMME_NAME, Site
from minga.portal.store import STORE_NAME


def run(
    folder: Path | None, is_demo: bool, listener: socket.socket, public_url: str | None
) -> None:
    """Serve until Ctrl-C or SIGTERM. With no folder, everything is gone afterwards."""
    from minga.portal import serve

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        kept = f"Its rules are in {folder / PROGRAMME_NAME}." if folder else "Nothing is kept."
        folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory("-minga-portal")))
        if is_demo:
            demo.write_files(folder)
        site = Site(folder)
        print(*(_demo_lines(site) if is_demo else _missing_staff(site, folder)), sep="", end="")
        server = serve.server(site, public_url)
        url = serve.url_of(listener)
        behind = f"Its proxy reaches it at {url}\n" if public_url else ""
        print(f"The portal is at {public_url or url}\n{behind}{kept} Ctrl-C stops it.", flush=True)
        server.run([listener])


def add_user(folder: Path, username: str, name: str, role: Role) -> None:
    password = accounts.random_password()
    with _explained(username):
        refuse_fields(accounts.faults_of(username, name, password))  # before a folder is made
        is_new = not (folder / STORE_NAME).exists()
        accounts.create(Site(folder), username, name, password, role)
    _show(username, password)
    if is_new:
        print(f"It is the first account of a new portal in {folder}.")


def reset_password(folder: Path, username: str) -> None:
    password = accounts.random_password()
    with _explained(username):
        accounts.reset_password(_existing(folder), username, password)
    _show(username, password)


def disable_user(folder: Path, username: str) -> None:
    with _explained(username):
        accounts.reset_password(_existing(folder), username, None)
    print(f"{username} can no longer sign in. `minga portal reset-password` undoes that.")


def list_users(folder: Path) -> None:
    for actor, is_enabled in accounts.everyone(_existing(folder)):
        remark = "" if is_enabled else " (disabled)"
        print(f"{actor.role:<11} {actor.username:<20} {actor.name}{remark}")


def _show(username: str, password: str) -> None:
    print(f"The password of {username} is {password}")
    print("It is shown only now. Its owner can change it on the portal's Account page.")


def _existing(folder: Path) -> Site:
    if not (folder / STORE_NAME).is_file():
        raise InputError(f"There is no portal in {folder}. Name its folder with --data.")
    return Site(folder)


@contextmanager
def _explained(username: str) -> Iterator[None]:
    try:
        yield
    except RefusedError as refusal:
        lines = [f"{k}: {language(FALLBACK).reason(v)}" for k, v in refusal.fields.items()]
        unknown = f"There is no account {quote(username)}. `minga portal users` lists them."
        raise InputError("\n".join(lines) or unknown) from None


def _demo_lines(site: Site) -> Iterator[str]:
    yield "The customers and their prices are made up. These passwords are shown only now.\n\n"
    for actor, password in demo.populate(site):
        yield f"  {actor.username:<17} {password}   {actor.name}\n"
    yield "\nA request for tomorrow is waiting. Sign in as aggregator to cover it.\n"


def _missing_staff(site: Site, folder: Path) -> Iterator[str]:
    present = {actor.role for actor, is_enabled in accounts.everyone(site) if is_enabled}
    for role in ("operator", "aggregator"):
        if role not in present:
            command = f"minga portal add-user NAME --role {role} --data {shlex.quote(str(folder))}"
            yield f"There is no {role} yet. Make one with: {command}\n"
