"""Why the portal will not do something. The words are in `locales`, under `error.CODE`."""

from collections.abc import Mapping
from typing import NamedTuple


class Reason(NamedTuple):
    code: str
    values: Mapping[str, object] = {}  # for the gaps in its message


class RefusedError(Exception):
    """Nothing was changed. `status` is HTTP's, and `fields` says what is wrong with each."""

    def __init__(
        self, status: int, code: str, fields: Mapping[str, Reason] | None = None, **values: object
    ) -> None:
        super().__init__(code)
        self.status, self.reason, self.fields = status, Reason(code, values), dict(fields or {})


def refuse_fields(fields: Mapping[str, Reason]) -> None:
    if fields:
        raise RefusedError(422, "invalid", fields)


def conflict(code: str) -> RefusedError:
    """The act does not fit the present state, which someone else may just have changed."""
    return RefusedError(409, code)


def not_found() -> RefusedError:
    """Also for what belongs to someone else, so that nobody learns that it exists."""
    return RefusedError(404, "not_found")
