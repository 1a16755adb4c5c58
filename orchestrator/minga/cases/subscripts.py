"""MATLAB's ways to pick rows or columns: `:`, `3`, `[PD, QD]`, `3:4`, `1:2:end` and mixtures."""

import re
from collections.abc import Callable, Mapping

from minga.faults import quote

_LONGEST = 1_000_000


def places(
    text: str, size: int, number: Callable[[str], float], lists: Mapping[str, list[float]]
) -> list[int]:
    """Counted from 0, among `size`. `number` works out a formula, and `lists` are variables."""
    if text.strip() == ":":
        return list(range(size))
    found = numbers(re.sub(r"\bend\b", str(size), text), number, lists)
    if not found:
        raise ValueError(f"{quote(text.strip())} picks nothing")
    if not all(each.is_integer() and 1 <= each <= size for each in found):
        raise ValueError(f"{quote(text.strip())} is outside the table")
    return [int(each) - 1 for each in found]


def numbers(
    text: str, number: Callable[[str], float], lists: Mapping[str, list[float]]
) -> list[float]:
    """Within brackets a blank parts two items, unless it is beside a colon or round a sign."""
    items = [text := text.strip()]
    if text.startswith("[") and text.endswith("]"):
        joined = re.sub(r" ?([:*/]) ?| ?([+-]) ", r"\1\2", " ".join(text[1:-1].split()))
        items = re.findall(r"[^\s,;]+", joined)
    return [each for item in items for each in lists.get(item) or _range(item, number)]


def _range(item: str, number: Callable[[str], float]) -> list[float]:
    first, *rest = map(number, item.split(":"))
    if not rest:
        return [first]
    step, last = rest if len(rest) == 2 else (1.0, rest[0])
    if len(rest) > 2 or not all(each.is_integer() for each in (first, step, last)) or not step:
        raise ValueError(f"{quote(item)} is not a range of whole numbers")
    if (last - first) / step > _LONGEST:
        raise ValueError(f"{quote(item)} is outside the table")
    return list(map(float, range(int(first), int(last) + (1 if step > 0 else -1), int(step))))
