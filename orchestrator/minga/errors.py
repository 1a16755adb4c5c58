"""The errors that Minga raises on purpose. Each message says where, and what to do."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the one import that points up: every layer raises `RunError`
    from minga.results.model import Results


class MingaError(Exception):
    """Any error of Minga's own."""


class InputError(MingaError):
    """Something the user gave is wrong. Commands exit with 2."""


class RunError(MingaError):
    """The input was sound, but the run failed. Commands exit with 1.

    `results` holds what was recorded, if the run got as far as writing its files.
    """

    def __init__(self, message: str, results: "Results | None" = None) -> None:
        super().__init__(message)
        self.results = results
