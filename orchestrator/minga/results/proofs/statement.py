"""One owner's trades as a CSV file, in which each row can be checked by itself."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import get_args
from unicodedata import normalize

from minga.errors import InputError
from minga.faults import UnreadableError, fold, quote, suggest
from minga.output.writing import Rows, write_csv
from minga.record.database import snapshot, stored_info
from minga.record.info import RunInfo
from minga.record.matching import TradeStatus
from minga.results.proofs.trades import SignedTrade, trades_in
from minga.results.window import Window
from minga.tabular.numerals import read_number
from minga.tabular.sheet import Row, cell_name
from minga.tabular.table import Table
from minga.tabular.text import SPREADSHEETS, read_bytes
from minga_broker.signed_trade import Scope, Terms

FORMAT = 1
COLUMNS = (
    *("owner", "interval", "start", "seller", "buyer", "power", "price", "amount", "status"),
    *("revision", "share", "power_unit", "currency", "grid", "interval_seconds", "origin"),
    *("seller_signature", "buyer_signature", "format"),
)
NETWORK_FORMAT = 2
"""Of a grid with a network. A release that knows no charge would call each one false."""
NETWORK_COLUMNS = ("kind", "losses", "congestion")

_KINDS = ("trade", "charge")

_AS_WRITTEN = "Use the file as `minga statement` wrote it"
_GUARD = re.compile(r"^'(?= *[=+\-@])")
"""The apostrophe that keeps a spreadsheet from running a name."""


def write_statement(
    ledger: Path, owner: str, out: Path, window: Window | None = None
) -> list[SignedTrade]:
    """Give the trades that it wrote."""
    with snapshot(ledger) as database:
        info = stored_info(database, ledger)
    if owner not in info.participants:
        hint = suggest(owner, info.participants)
        raise InputError(f"--name: {ledger} has no participant {owner!r}. {hint}")
    trades = [it for it in trades_in(ledger, window) if owner in (it.terms.seller, it.terms.buyer)]
    write_csv(out, _rows(info, owner, trades))
    return trades


def read_statement(path: Path) -> list[SignedTrade]:
    try:
        content = read_bytes(path)
        if content.startswith(SPREADSHEETS):
            raise UnreadableError("this is a workbook, whose numbers lose digits", _AS_WRITTEN)
        return [_trade(cells) for cells in _body(Table(content, None, None))]
    except UnreadableError as error:
        raise InputError(f"{path}: {error.problem}. {error.remedy}.") from None


def _rows(info: RunInfo, owner: str, trades: list[SignedTrade]) -> Rows:
    yield (*COLUMNS, *NETWORK_COLUMNS) if info.has_network else COLUMNS
    for it in trades:
        (interval, revision, seller, buyer, power, price, _), scope = it.terms, it.scope
        yield (
            *(owner, interval, info.start_of(interval), seller, buyer, power, price),
            *(it.amount(owner), it.status, revision, it.share, scope.power_unit, scope.currency),
            *(scope.grid, scope.length, scope.origin),
            *(it.signatures.get(name, b"").hex() for name in (seller, buyer)),
            *((NETWORK_FORMAT, *_kind_and_parts(it)) if info.has_network else (FORMAT,)),
        )


def _kind_and_parts(it: SignedTrade) -> tuple[str, float | None, float | None]:
    if it.terms.is_charge:
        return "charge", it.losses, it.terms.price - it.losses
    return "trade", None, None


class _Cells:
    """One row, by the names of its columns."""

    def __init__(self, row: Row, places: dict[str, int]) -> None:
        self.place = f"row {row.number}"
        self._row, self._places = row, places

    def text(self, column: str) -> str:
        return normalize("NFC", _GUARD.sub("", self._row.cell(self._places[column])))

    def number(self, column: str) -> float:
        """No number here has a thousands mark, so a point or a comma is the decimal one."""
        value = read_number(self.text(column).replace(",", "."), ".")
        if value is None or not math.isfinite(value):
            raise self._wrong(column, "a number")
        return value

    def whole(self, column: str) -> int:
        if not (value := self.number(column)).is_integer() or not 0 <= value < 2**53:
            raise self._wrong(column, "a whole number")
        return int(value)

    def status(self) -> str:
        if (status := self.text("status").lower()) not in get_args(TradeStatus):
            raise self._wrong("status", "a trade's status")
        return status

    def is_charge(self) -> bool:
        if "kind" not in self._places:
            raise UnreadableError(f"there is no column {quote('kind')}", _AS_WRITTEN)
        if (kind := self.text("kind").lower()) not in _KINDS:
            raise self._wrong("kind", " or ".join(_KINDS))
        return kind == "charge"

    def signature(self, column: str) -> bytes:
        try:
            return bytes.fromhex(self.text(column))
        except ValueError:
            raise self._wrong(column, "a signature") from None

    def _wrong(self, column: str, kind: str) -> UnreadableError:
        cell = cell_name(self._places[column], self._row.number)
        problem = f"cell {cell} ({column}) holds {quote(self.text(column))}, which is not {kind}"
        return UnreadableError(problem, _AS_WRITTEN)


def _body(table: Table) -> Iterator[_Cells]:
    if (column := table.find("seller_signature")) is None:
        problem = "this is neither a ledger nor an owner's statement of signed trades"
        raise UnreadableError(problem, "Write one with `minga statement DIR --name NAME`")
    header = column.header
    places = {name: it.index for name in (*COLUMNS, "kind") if (it := table.find(name))}
    if missing := [name for name in COLUMNS if name not in places]:
        raise UnreadableError(f"there is no column {quote(missing[0])}", _AS_WRITTEN)
    for row in column.sheet.rows[header.number :]:
        if row.filled and [*map(fold, row.cells)] != [*map(fold, header.cells)]:
            if table.is_legacy and not "".join(row.cells).isascii():
                problem = (
                    f"the file is not UTF-8, which leaves the names in row {row.number} in doubt"
                )
                raise UnreadableError(problem, _AS_WRITTEN)
            yield _Cells(row, places)


def _trade(row: _Cells) -> SignedTrade:
    if not (row.text("status") and row.text("buyer")):
        raise UnreadableError(f"{row.place} is no trade", "Remove it, if it is a total or a note")
    if (version := row.whole("format")) not in (FORMAT, NETWORK_FORMAT):
        known = f"formats {FORMAT} and {NETWORK_FORMAT}"
        problem = f"{row.place} has format {version}, but this release reads {known}"
        raise UnreadableError(problem, "Upgrade Minga")
    timeline = row.number("interval_seconds"), row.number("origin")
    scope = Scope(row.text("grid"), *timeline, row.text("power_unit"), row.text("currency"))
    names = row.text("seller"), row.text("buyer")
    amounts = row.number("power"), row.number("price")
    is_charge = version == NETWORK_FORMAT and row.is_charge()
    terms = Terms(row.whole("interval"), row.whole("revision"), *names, *amounts, is_charge)
    given = zip(names, map(row.signature, ("seller_signature", "buyer_signature")), strict=True)
    signatures = {name: signature for name, signature in given if signature}
    trade = SignedTrade(scope, terms, row.status(), row.number("share"), signatures)
    return replace(
        trade, place=row.place, flaw=_flaw(trade, row.text("owner"), row.number("amount"))
    )


def _flaw(trade: SignedTrade, owner: str, amount: float) -> str | None:
    if (trade.terms.seller, trade.terms.buyer).count(owner) != 1:
        return f"its owner {owner} is not one of its two sides"
    if not 0 < trade.share <= 1:
        return "its share of the interval is not between 0 and 1"
    if not math.isclose(amount, trade.amount(owner), rel_tol=1e-9):
        return f"its amount is {amount:.10g}, and its terms make {trade.amount(owner):.10g}"
    return None
