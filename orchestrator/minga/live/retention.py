"""`minga retain`: what the journals or the ledger of a folder keep."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from minga.deploy import folder as files
from minga.errors import InputError
from minga.output.writing import write_json
from minga.record.database import LEDGER_NAME, snapshot
from minga.record.thinning import DEFAULT_DETAIL, default_detail
from minga_broker.retention import (
    RETENTION_NAME,
    Retention,
    parse_span,
    read_retention,
    span_in_words,
)

_OWNERS = {"samples": "a recorder's or one of results", "journal": "an agent's or one of journals"}


def retain(folder: Path, asked: Mapping[str, str]) -> Iterator[str]:
    """Store what is asked for `samples` or the `journal`, and then say what holds."""
    places = _places(folder)
    if not places:
        raise InputError(
            f"{folder} has no journal and no ledger. Name an agent's or a recorder's folder."
        )
    spans = {name: _span(folder, name, text, name in places) for name, text in asked.items()}
    for name, place in places.items():
        retention = _read(place)
        if name in spans:
            retention = retention._replace(**{name: spans[name]})
            _write(place, retention)
        yield _of_samples(place, retention) if name == "samples" else _of_journals(place, retention)


def _places(folder: Path) -> dict[str, Path]:
    """The folders that hold, or will hold, the samples and the journals."""
    if (folder / files.SETTINGS).is_file():
        role = files.read_settings(folder).role
        if role == "recorder":
            return {"samples": folder / files.RESULTS}
        return {"journal": folder / files.STATE} if role in ("agent", "network") else {}
    places = {"samples": folder} if (folder / LEDGER_NAME).is_file() else {}
    holders = (it for it in (folder, folder / "journals") if any(it.glob("*.journal")))
    return places | ({"journal": state} if (state := next(holders, None)) else {})


def _span(folder: Path, name: str, text: str, is_here: bool) -> float:
    if not is_here:
        raise InputError(f"--{name}: {folder} has no {name}. Name {_OWNERS[name]}.")
    try:
        return parse_span(name, text)
    except ValueError as error:
        raise InputError(f"--{name}: {error}, or write all.") from None


def _read(place: Path) -> Retention:
    try:
        return read_retention(place)
    except ValueError as error:
        raise InputError(str(error)) from None


def _write(place: Path, retention: Retention) -> None:
    try:
        place.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {place}: {error.strerror}. Check its permissions.") from None
    write_json(place / RETENTION_NAME, retention.as_json())


def _of_samples(place: Path, retention: Retention) -> str:
    ledger, detail = place / LEDGER_NAME, retention.samples
    if detail is None and ledger.exists():
        with snapshot(ledger) as database:
            detail = default_detail(database)
    if detail == math.inf:
        return f"{ledger} keeps every trade and every sample."
    span = span_in_words(detail or DEFAULT_DETAIL)
    return (
        f"{ledger} keeps every trade, and every sample for {span}."
        " Older samples are merged to one a minute, except around events."
    )


def _of_journals(place: Path, retention: Retention) -> str:
    if retention.journal is None or math.isinf(retention.journal):
        return f"The journals in {place} keep everything."
    return (
        f"The journals in {place} keep {span_in_words(retention.journal)}. Older trades are taken "
        "out once they are confirmed and in the ledger."
    )
