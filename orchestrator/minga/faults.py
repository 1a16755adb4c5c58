"""What is wrong with a scenario or another input, where, and what to do about it."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from minga.errors import InputError

Place = tuple[str | int, ...]
"""The keys and list positions that lead from the top of a scenario to one value."""

_FAULTS_SHOWN = 30
_FAULTS_OF_A_KIND = 5
_COMPARISONS = 200_000


@dataclass(frozen=True, slots=True)
class Fault:
    """One thing to mend. A scenario that was built in Python has no file and no line."""

    place: Place
    problem: str
    remedy: str
    file: str | None = None
    line: int | None = None
    is_shared: bool = False  # it lies in a file that other fields may read too

    @property
    def path(self) -> str:
        """The field, as in `participants.mg1.devices.load.power[2]`."""
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.place)
        return "".join(steps).removeprefix(".")

    def __str__(self) -> str:
        source = ":".join(str(part) for part in (self.file, self.line) if part)
        sentences = ". ".join(filter(None, (self.problem, self.remedy)))
        ending = "" if sentences.endswith("?") else "."
        return ": ".join(filter(None, (source, self.path, sentences + ending)))


class ScenarioError(InputError):
    """A scenario cannot be used. Its message has a line for each of its first `faults`."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) <= _FAULTS_SHOWN:
            return self.in_full()
        shown = _varied(self.faults)
        more = f"There are {len(self.faults) - len(shown):,} more faults."
        return "\n".join([*map(str, shown), f"{more} `minga check --all` lists every one."])

    def in_full(self) -> str:
        return "\n".join(map(str, self.faults))


def _varied(faults: tuple[Fault, ...]) -> list[Fault]:
    """A few of each kind, so that a slip made in every row does not hide the others."""
    counts: Counter[object] = Counter()
    kept = []
    for fault in faults:
        kind = fault.place[-1:], fault.remedy[:12]
        counts[kind] += 1
        if counts[kind] <= _FAULTS_OF_A_KIND:
            kept.append(fault)
    return kept[:_FAULTS_SHOWN]


class UnreadableError(Exception):
    """A reader can go no further. Its caller knows the file and the field."""

    def __init__(self, problem: str, remedy: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.problem, self.remedy, self.line = problem, remedy, line

    def in_file(self, file: Path) -> ScenarioError:
        """As the one fault of a whole file."""
        return ScenarioError([Fault((), self.problem, self.remedy, str(file), self.line)])


def fold(text: str) -> str:
    """Text without its case, its accents and its extra spaces."""
    if text.isascii():
        return " ".join(text.lower().split())
    letters = unicodedata.normalize("NFKD", text).casefold()
    kept = (letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join("".join(kept).split())


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is most likely a slip for."""
    folded = {fold(name): name for name in known}
    matches = difflib.get_close_matches(fold(word[:100]), folded, n=1, cutoff=0.65)
    return folded[matches[0]] if matches else None


def suggest(word: str, known: Collection[str]) -> str:
    """The remedy for a word that is not among the known ones."""
    match = nearest(word, known)
    return f"Did you mean {quote(match)}?" if match else f"Use one of {listing(known)}"


class Suggester:
    """Seeks near matches among only so many names in all, so that many faults stay quick."""

    def __init__(self) -> None:
        self._comparisons = 0

    def suggest(self, word: str, known: Collection[str]) -> str:
        self._comparisons += len(known)
        is_affordable = known and self._comparisons <= _COMPARISONS
        return suggest(word, known) if is_affordable else "Correct the name"


def listing(words: Collection[str], most: int = 16) -> str:
    """The first few words, and how many more there are."""
    shown = ", ".join(map(quote, islice(words, most)))
    return shown if len(words) <= most else f"{shown} and {len(words) - most:,} more"


def quote(text: str) -> str:
    """A user's text as a message shows it: short, and with no control characters."""
    return repr(text if len(text) <= 70 else text[:67] + "...")
