"""Long records that bind no money are kept as JSON with seven digits, compressed by zlib."""

import zlib
from collections.abc import Callable
from typing import TypeVar

from pydantic_core import to_json, to_jsonable_python

from minga.errors import InputError

_Content = TypeVar("_Content")


def pack(value: object) -> bytes:
    return zlib.compress(to_json(_shortened(to_jsonable_python(value))))


def unpack(content: bytes, read: Callable[[bytes], _Content], what: str) -> _Content:
    """`read` raises ValueError for JSON that makes no sense."""
    try:
        return read(zlib.decompress(content))
    except (zlib.error, TypeError, ValueError):
        raise InputError(
            f"{what} in the ledger is damaged. Restore the ledger from a copy."
        ) from None


def _shortened(value: object) -> object:
    if isinstance(value, dict):
        return {key: _shortened(each) for key, each in value.items()}
    if isinstance(value, list):
        return [*map(_shortened, value)]
    return float(f"{value:.7g}") if isinstance(value, float) else value
