"""The commands that hand an owner its signed trades, and check them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from minga.cli.periods import From, Month, Timezone, To
from minga.errors import InputError

if TYPE_CHECKING:
    from minga_broker.sealing.keys import PublicKeys

KEYS_NAME = "keys.json"

commands = typer.Typer()


@commands.command()
def statement(
    directory: Annotated[Path, typer.Argument(metavar="DIR")],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="Whose trades.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: DIR/statement-NAME[-PERIOD].csv]")
    ] = None,
    month: Month = None,
    start: From = None,
    end: To = None,
    timezone: Timezone = None,
) -> None:
    """Write one owner's trades and network charges, with their signatures, from a ledger."""
    from unicodedata import normalize

    from minga.record.database import snapshot, stored_info
    from minga.results.period import PeriodChoice
    from minga.results.proofs.statement import write_statement
    from minga.results.proofs.wording import bills
    from minga_broker.mqtt.topics import file_name

    ledger, name = _ledger_of(directory), normalize("NFC", name)
    with snapshot(ledger) as database:
        info = stored_info(database, ledger)
        period = PeriodChoice(month, start, end, timezone).period_in(database, info)
    tag = f"-{period.name}" if period else ""
    out = out or ledger.with_name(f"statement-{file_name(name)}{tag}.csv")
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out: a statement is a CSV file, so name one such as {out.stem}.csv.")
    trades = write_statement(ledger, name, out, period.window if period else None)
    signed = sum(bool(trade.signatures) for trade in trades)
    listed = bills(len(trades), sum(trade.terms.is_charge for trade in trades))
    print(f"Wrote {out}, with {listed}, {signed:,} of them signed.")
    if watched := sum(trade.status == "watched" for trade in trades):
        print(f"Minga only watched {watched:,} of them, so those have an amount of 0.")
    if period:
        print(f"They are those {period.in_words}.", *period.warnings)


@commands.command()
def verify(
    target: Annotated[Path, typer.Argument(metavar="LEDGER_OR_STATEMENT")],
    keys: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The grid's keys.json, or its folder. [default: the one nearby]"
        ),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail for an unsigned or watched trade.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Check the signatures of a ledger or a statement, with public keys alone.

    It exits with 1 if a trade is false.
    """
    import json
    from typing import get_args

    from minga.results.proofs import verdicts, wording
    from minga.results.proofs.statement import read_statement
    from minga.results.proofs.trades import trades_in
    from minga_broker.sealing.keyring import Keyring

    file = _ledger_of(target)
    trades = trades_in(file) if target.is_dir() or _is_sqlite(file) else read_statement(file)
    public = _public_keys(keys, file)
    result = verdicts.verify(trades, Keyring.public_only(public))
    if as_json:
        counts = {it: result.counts[it] for it in get_args(verdicts.Finding)}
        doubts = [it._asdict() for it in result.doubts]
        answer = {"format": 1, "grid": result.grid, **counts, "doubts": doubts}
        if result.charges.total():
            answer["charges"] = {it: result.charges[it] for it in counts}
        if result.watched:
            answer["watched"] = result.watched
        print(json.dumps(answer, indent=2))
    else:
        print("\n".join(wording.in_words(result, public)))
    if result.counts["false"] or (strict and (result.counts["unsigned"] or result.watched)):
        raise typer.Exit(1)


def _ledger_of(target: Path) -> Path:
    from minga.record.database import LEDGER_NAME

    return target / LEDGER_NAME if target.is_dir() else target


def _is_sqlite(file: Path) -> bool:
    try:
        with file.open("rb") as content:
            return file.suffix == ".sqlite" or content.read(15) == b"SQLite format 3"
    except OSError:
        return file.suffix == ".sqlite"


def _public_keys(given: Path | None, file: Path) -> "PublicKeys":
    """A deployed recorder keeps its keys one folder above its ledger."""
    from minga.deploy.reading import read_json
    from minga_broker.sealing.keys import PublicKeys

    nearby = (folder / KEYS_NAME for folder in file.absolute().parents[:2])
    if (path := given or next(filter(Path.is_file, nearby), None)) is None:
        raise InputError(
            f"There is no {KEYS_NAME} near {file}. Name the one in your own deployed folder with "
            "--keys. A grid that was not deployed has no keys, and signs nothing."
        )
    return read_json(path / KEYS_NAME if path.is_dir() else path, PublicKeys)
