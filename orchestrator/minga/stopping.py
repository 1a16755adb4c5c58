"""When a search for a plan or a cover stops: its gap and its time limit, as users give them."""

from minga.errors import InputError
from minga.faults import quote
from minga_broker.schema import parse_duration


def check_gap(gap: float) -> None:
    if not 0 <= gap < 1:
        raise InputError(f"--gap: {gap:g} is out of range. Give a share, as in 0.001 for 0.1 %.")


def seconds_allowed(time_limit: float | str, option: str = "--time-limit") -> float:
    """A bare number is in seconds, as it is for every solver."""
    try:
        seconds = float(time_limit)
    except ValueError:
        try:
            seconds = parse_duration(time_limit)
        except ValueError as error:
            raise InputError(f"{option}: {error}.") from None
    if not seconds > 0:
        raise InputError(
            f"{option}: {quote(str(time_limit))} is no length of time. Give one above 0."
        )
    return seconds
