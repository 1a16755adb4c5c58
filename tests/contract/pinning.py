"""Pins: what users may rely on, as facts about subjects, in text files of one subject a line.

    minga run --out: option; Path; default results

Facts are worded so that a compatible change only adds some. A pinned fact that no longer holds
breaks a promise, and so does something new that a pinned caller would have to give.
"""

import re
from pathlib import Path
from typing import NamedTuple

PINS = Path(__file__).with_name("pins")
RECORD = "cd tests && python -m contract"

_UNION = re.compile(r"\w+( \| \w+)+")
_HEADER = f"# Promised to users. Never change or remove a line. To add some: {RECORD}\n"


class Pin(NamedTuple):
    """`required_by` is the subject that cannot be used without giving this one."""

    subject: str
    facts: list[str]
    required_by: str | None = None


class Changes(NamedTuple):
    broken: list[str]
    added: dict[str, list[str]]


def read_pins(file):
    lines = file.read_text(encoding="utf-8").splitlines() if file.exists() else []
    parts = (line.partition(": ") for line in lines if line and not line.startswith("#"))
    return {subject: facts.split("; ") for subject, _, facts in parts}


def _holds(fact, facts):
    """A union inside a container may gain members, as any other may."""
    shape, members = _UNION.sub("", fact), set(re.findall(r"\w+", fact))
    wider = (it for it in facts if "|" in fact and _UNION.sub("", it) == shape)
    return fact in facts or any(members <= set(re.findall(r"\w+", it)) for it in wider)


def compare(pinned, surface):
    found, broken = {}, []
    for subject, facts, required_by in surface:
        assert ": " not in subject, subject
        if required_by in pinned and subject not in pinned:
            broken.append(f"{subject} is new and required, so it needs a default")
        else:
            written = (fact.replace("; ", ", ") for fact in facts)
            found[subject] = list(dict.fromkeys([*found.get(subject, ()), *written]))
    for subject, facts in pinned.items():
        if subject not in found:
            broken.append(f"{subject} is gone")
        elif lost := [fact for fact in facts if not _holds(fact, found[subject])]:
            broken.append(f"{subject} has lost [{'; '.join(lost)}]: {'; '.join(found[subject])}")
    added = {
        subject: new
        for subject, facts in found.items()
        if (new := [fact for fact in facts if fact not in pinned.get(subject, ())])
    }
    return Changes(broken, added)


def breach(file, broken):
    return "\n  ".join(
        [
            f"This breaks a promise in {file.name}: a program written against a release keeps "
            "working. Keep the old behaviour, and add the new beside it.",
            *broken,
        ]
    )


def check(name, surface, folder=PINS):
    file = folder / f"{name}.txt"
    broken, added = compare(read_pins(file), surface)
    if broken:
        raise AssertionError(breach(file, broken))
    if added:
        hint = f"{file.name} lacks these additions. If they are to stay for ever, run: {RECORD}"
        raise AssertionError("\n  ".join([hint, *_lines(added)]))


def record(name, surface, folder=PINS):
    """Pin what is new. What is broken stays pinned just as it was."""
    file = folder / f"{name}.txt"
    pinned, surface = read_pins(file), list(surface)
    broken, added = compare(pinned, surface)
    for subject in list(added):
        own = [pin for pin in surface if pin.subject == subject]
        if subject in pinned and compare({subject: pinned[subject]}, own).broken:
            del added[subject]
        else:
            pinned[subject] = [*pinned.get(subject, ()), *added[subject]]
    file.write_text(_HEADER + "".join(f"{line}\n" for line in _lines(pinned)), "utf-8", None, "\n")
    return Changes(broken, added)


def _lines(facts):
    return [f"{subject}: {'; '.join(facts[subject])}" for subject in sorted(facts)]
