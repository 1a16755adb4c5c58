"""Tells the operator what to copy where, and what to do then."""

from collections.abc import Iterator
from dataclasses import replace
from shlex import quote

from minga.deploy.folder import (
    COMMANDS,
    EMULATED,
    NETWORK_CONFIG,
    OUTLINE,
    PLANT_CONFIG,
    RULES,
    SETTINGS,
)
from minga.deploy.hosts import Deployment
from minga.deploy.issuing import Change
from minga.deploy.key_files import PUBLIC_KEYS
from minga.deploy.systemd import service_name
from minga_agent.market.roster import moment
from minga_broker.launch.secured import ACL, CONFIG, PASSWORDS

_TAKEN_UP = "it takes them up by itself"
_OF_THE_ROSTER = {RULES, SETTINGS, EMULATED, NETWORK_CONFIG, PLANT_CONFIG, OUTLINE, PASSWORDS, ACL}


def advice(done: Deployment) -> str:
    parts = (list(part(done)) for part in (_announced, _revoked, _new, _updates, _kept, _cautions))
    paragraphs = [lines for lines in parts if lines] or [["Nothing has changed."]]
    head = [f"{done.grid} is deployed in {done.out}."]
    return "\n\n".join("\n".join(lines) for lines in (head, *paragraphs))


def _announced(done: Deployment) -> Iterator[str]:
    if (roster := done.roster) is None:
        return
    opening = moment(roster.start - roster.latest.rules.market.lead)
    yield f"{roster.describe()}."
    yield f"Every host needs this release, and must have its files by {opening}."
    if roster.leaving:
        yield "Afterwards, once those who left have no open trade, deploy again to revoke them."


def _revoked(done: Deployment) -> Iterator[str]:
    if done.revoked:
        yield f"Revoked: {', '.join(done.revoked)}. That holds as soon as the brokers reload."


def _new(done: Deployment) -> Iterator[str]:
    new = [change.folder for change in done.changes if change.is_new]
    if travelling := [folder for folder in new if folder.role != "operator"]:
        yield "Copy each of these folders to its host, with its permissions, and start it there:"
        width = max(len(folder.name) for folder in travelling)
        for folder in travelling:
            command = f"minga {COMMANDS[folder.role]} {folder.name}"
            yield f"  {folder.name:{width}}  {command:{width + 14}}  ({folder.purpose})"
    for folder in (each for each in new if each.role == "operator"):
        place = done.out / folder.name
        yield f"Keep {place} to yourself: it holds the authority's key and every password."
        yield f"`minga status {place}` shows who is there."


def _updates(done: Deployment) -> Iterator[str]:
    old = (each for each in done.changes if not each.is_new and each.folder.role != "operator")
    if updates := [change for change in old if change.changed]:
        yield "Copy only these files, into the same folder on its host:"
        for change in updates:
            step = _step_of_roster(change, done) if done.roster else _step(change, done)
            yield f"  {change.folder.name}: {', '.join(change.changed)}; then {step}"


def _step(change: Change, done: Deployment) -> str:
    """The network takes new wires while it runs, but no new rules."""
    live = () if _has_new_rules(done) else (NETWORK_CONFIG,)
    return _next_step(replace(change, changed=[it for it in change.changed if it not in live]))


def _has_new_rules(done: Deployment) -> bool:
    return any(RULES in change.changed for change in done.changes if not change.is_new)


def _step_of_roster(change: Change, done: Deployment) -> str:
    """A newcomer to a shared folder gets a process of its own, so that the others run on."""
    folder = change.folder
    joining = [name for name, home in done.newcomers.items() if home == folder.name]
    live = _OF_THE_ROSTER | set(change.added if joining else ())
    step = _next_step(replace(change, changed=[it for it in change.changed if it not in live]))
    if folder.role == "broker" and live.issuperset(change.changed):
        return "`minga broker` takes them up by itself, and a bare Mosquitto on SIGHUP"
    names = "".join(f" --name {quote(name)}" for name in joining)
    return f"{step}. Start `minga agent {folder.name}{names}` beside it" if joining else step


def _next_step(change: Change) -> str:
    service = service_name(change.folder.name)
    needs_restart = {SETTINGS, CONFIG, f"{service}.service"} & set(change.changed)
    if change.folder.role == "broker" and not needs_restart:
        return f"`systemctl reload {service}`, or SIGHUP"
    keys = set() if PUBLIC_KEYS in change.added else {PUBLIC_KEYS, *_private_keys(change)}
    if keys >= set(change.changed):
        return _TAKEN_UP
    fixed = {name for name in change.changed if not change.folder.files[name].set}
    fixed -= {EMULATED, *keys}
    if change.folder.role == "agent" and not (needs_restart or fixed):
        return f"it reloads them, or asks in its log for `systemctl restart {service}`"
    return f"`systemctl restart {service}`"


def _private_keys(change: Change) -> list[str]:
    return [name for name in change.changed if change.folder.files[name].is_only_copy]


def _kept(done: Deployment) -> Iterator[str]:
    for change in done.changes:
        for name in change.kept:
            path = done.out / change.folder.name / name
            yield f"{path} is kept, with your edits. Merge {name}.new into it, and copy it over."


def _cautions(done: Deployment) -> Iterator[str]:
    updates = [change for change in done.changes if not change.is_new]
    if not done.roster and _has_new_rules(done):
        yield "Restart the participants together: those with different rules leave each other out."
    if any(change.folder.files[name].set for change in updates for name in change.changed):
        yield "If an owner has edited one of those files on the host, merge it instead of copying."
    if any(_private_keys(change) for change in done.changes if change.folder.role != "operator"):
        yield "Keep each private-*.json on its own host alone: whoever holds a copy can sign."
    for change in (each for each in updates if each.was_lost and PUBLIC_KEYS in each.folder.files):
        yield (
            f"{change.folder.name} is written again, but for the private key that it had. If its "
            "host has lost that too, deploy again with --new-key."
        )
    yield from done.notes
