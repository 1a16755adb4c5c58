"""What was typed into a form, and what is wrong with it."""

from collections.abc import Mapping, Sequence
from datetime import date

from minga.portal.refusals import Reason, RefusedError, refuse_fields
from minga.tabular.numerals import read_number

LARGEST = 1e12


class Form:
    """Each reader notes its field's fault and goes on, so that all faults show at once."""

    def __init__(self, values: Mapping[str, Sequence[str] | str] | None = None) -> None:
        self._values = {k: [v] if isinstance(v, str) else v for k, v in (values or {}).items()}
        self.faults: dict[str, Reason] = {}
        self.refusal: RefusedError | None = None

    def all(self, name: str) -> Sequence[str]:
        return self._values.get(name, ())

    def text(self, name: str) -> str:
        return next(iter(self.all(name)), "")

    def number(self, name: str, *, required: bool = False, positive: bool = False) -> float | None:
        if not self.text(name).strip():
            if required:
                self.fault(name, "required")
            return None
        value = self.read(name, self.text(name))
        if positive and value == 0:
            self.fault(name, "not_positive")
            return None
        return value

    def read(self, name: str, text: str) -> float | None:
        """A decimal comma or point. `1,500` could be either, so it is not guessed."""
        values = {read_number(text.strip(), "."), read_number(text.strip(), ",")}
        known = sorted(value for value in values if value is not None)
        if len(known) == 2 and "e" in text.lower():  # nobody groups thousands before an exponent
            known = [min(known, key=abs)]
        if len(known) == 2:
            self.fault(name, "doubtful", small=f"{text.strip()}0", large=f"{known[1]:.0f}")
        elif not known or known[0] > LARGEST:
            self.fault(name, "not_a_number", text=text.strip()[:30])
        elif known[0] < 0:
            self.fault(name, "negative")
        else:
            return known[0]
        return None

    def whole(self, name: str, low: int, high: int) -> int | None:
        text = self.text(name).strip()
        if text.isascii() and text.isdecimal() and len(text) < 16 and low <= int(text) <= high:
            return int(text)
        if text:
            self.fault(name, "whole", least=low, most=high)
        return None

    def day(self, name: str) -> date | None:
        try:
            return date.fromisoformat(self.text(name).strip())
        except ValueError:
            self.fault(name, "not_a_day")
            return None

    def fault(self, name: str, code: str, **values: object) -> None:
        self.faults.setdefault(name, Reason(code, values))

    def check(self, more: Mapping[str, Reason] | None = None) -> None:
        """Raises if there is any fault. A field's own first one stands."""
        refuse_fields({**(more or {}), **self.faults})

    def refused(self, refusal: RefusedError) -> "Form":
        self.refusal, self.faults = refusal, refusal.fields
        return self
