"""The portal's words and numbers in each language. Another one needs a file in `locales`."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import cache
from pathlib import Path

import yaml

from minga.portal.refusals import Reason
from minga.tabular.numerals import read_number

_FOLDER = Path(__file__).with_name("locales")
CODES = tuple(sorted(path.stem for path in _FOLDER.glob("*.yaml")))
FALLBACK = "en"


class Language:
    def __init__(self, code: str) -> None:
        self.code = code
        self.texts: Mapping[str, str] = yaml.safe_load((_FOLDER / f"{code}.yaml").read_bytes())
        self._marks = str.maketrans({".": self.texts["decimal_mark"], ",": "\u202f"})

    def __call__(self, key: str, /, **values: object) -> str:
        shown = {k: self.number(v) if isinstance(v, float) else v for k, v in values.items()}
        return self.texts[key].format(**shown)

    def reason(self, reason: Reason) -> str:
        text = self(f"error.{reason.code}", **reason.values)
        return f"{hour}: {text}" if (hour := reason.values.get("hour")) else text

    def number(self, value: float, places: int | None = None) -> str:
        """Thousands are parted by a space, which no reader takes for a decimal mark."""
        if places is not None:
            return f"{value:z,.{places}f}".translate(self._marks)
        text = f"{value:z,.{2 if abs(value) >= 100 else 6}f}"
        return text.rstrip("0").rstrip(".").translate(self._marks)

    def typed(self, value: float | None) -> str:
        """As it stands in a form, from which it reads back the same."""
        text = "" if value is None else repr(value).removesuffix(".0")
        is_doubtful = "." in text and "e" not in text and read_number(text, ",") is not None
        return (text + "0" * is_doubtful).translate(self._marks)

    def day(self, day: date) -> str:
        weekday, month = (
            self("weekdays").split()[day.weekday()],
            self("months").split()[day.month - 1],
        )
        return self("date", weekday=weekday, day=day.day, month=month, year=day.year)

    def moment(self, moment: datetime) -> str:
        zone = moment.tzname() or ""
        zone = f"UTC{zone}" if zone.startswith(("+", "-")) else zone
        return f"{self.day(moment.date())}, {moment:%H:%M} ({zone})"


@cache
def language(code: str) -> Language:
    return Language(code)


def preferred(*wishes: str | None) -> Language:
    """The first known language among codes and Accept-Language headers, in their order."""
    tags = (tag for wish in wishes for tag in (wish or "").lower().split(","))
    codes = (tag.strip().partition(";")[0].partition("-")[0] for tag in tags)
    return language(next((code for code in codes if code in CODES), FALLBACK))
