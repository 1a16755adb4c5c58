"""The lines and transformers of a scenario's `network`, as they are written.

Values in ohms, amperes and kVA are those of one circuit of a balanced three-phase network.
"""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from minga_broker.schema import Model, Name, NonNegative, Number, Positive

Angle = Annotated[Number, Field(ge=-360, le=360)]
"""In degrees."""
Count = Annotated[int, Field(ge=1, le=1000, strict=True)]
Size = Annotated[Positive, Field(ge=1e-9)]
"""What a conversion to per unit divides by."""

PER_KM = ("km", "r_ohm_per_km", "x_ohm_per_km")
IN_OHMS = ("r_ohm", "x_ohm")
_RESISTANCES = ("x_over_r", "resistance_percent", "load_loss_kw")


def require_order(part: Model, quantity: str) -> None:
    lower, upper = f"min_{quantity}", f"max_{quantity}"
    low, high = getattr(part, lower), getattr(part, upper)
    if low is not None and high is not None and low > high:
        raise ValueError(f"{lower} ({low:g}) is above {upper} ({high:g}). Lower it or raise that")


def given(part: Model, *fields: str) -> list[str]:
    """Those of the fields that have a value."""
    return [field for field in fields if getattr(part, field) is not None]


class Line(Model):
    """A π circuit behind an ideal transformer at `from`, which Python spells `from_`."""

    model_config = ConfigDict(populate_by_name=True, serialize_by_alias=True)

    from_: Name = Field(alias="from")
    """The bus that a positive flow leaves."""
    to: Name
    """The bus that a positive flow reaches."""
    name: Name | None = None
    """What results call it. Its two buses if absent."""
    r: Number = 0.0
    """Resistance, per unit on the network's base power."""
    x: Number | None = None
    """Reactance, per unit on the network's base power. Absent if the line is given in ohms."""
    b: Number = 0.0
    """Charging susceptance of both ends together, per unit."""
    g: Number = 0.0
    """Shunt conductance of both ends together, per unit."""
    tap: Positive = 1.0
    """Off-nominal turns ratio at the `from` end."""
    shift: Angle = 0.0
    """Phase shift in degrees, positive when `to` lags."""
    max_power: Positive | None = None
    """Greatest flow at either end of one circuit. Unlimited if absent."""
    min_angle: Angle | None = None
    """Least angle of `from` less that of `to`, in degrees. Unlimited if absent."""
    max_angle: Angle | None = None
    """Greatest angle of `from` less that of `to`, in degrees. Unlimited if absent."""
    km: Size | None = None
    """Length in kilometres."""
    r_ohm_per_km: NonNegative | None = None
    """Resistance of one phase, in ohms a kilometre."""
    x_ohm_per_km: NonNegative | None = None
    """Reactance of one phase, in ohms a kilometre."""
    c_nf_per_km: NonNegative | None = None
    """Capacitance of one phase to neutral, in nanofarads a kilometre. None if absent."""
    r_ohm: NonNegative | None = None
    """Resistance of one phase over the whole length, in place of `r_ohm_per_km`."""
    x_ohm: NonNegative | None = None
    """Reactance of one phase over the whole length, in place of `x_ohm_per_km`."""
    max_amperes: Size | None = None
    """Greatest current at either end of one circuit, in place of `max_power`."""
    parallel: Count = 1
    """How many such circuits run side by side."""

    @property
    def is_per_unit(self) -> bool:
        return not given(self, *PER_KM, *IN_OHMS)

    @property
    def ohms(self) -> complex:
        """The impedance of one circuit of a line that is not per unit."""
        per_km = complex(self.r_ohm_per_km or 0, self.x_ohm_per_km or 0)
        return per_km * (self.km or 0) + complex(self.r_ohm or 0, self.x_ohm or 0)

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.x is None:
            self._require_ohms()
        elif self.r == 0 and self.x == 0:
            raise ValueError("r and x are both 0. Give the line an impedance, or merge its buses")
        require_order(self, "angle")
        return self

    def _require_ohms(self) -> None:
        needed = IN_OHMS if given(self, *IN_OHMS) else PER_KM
        missing = [field for field in needed if getattr(self, field) is None]
        if len(missing) == len(needed):
            raise ValueError(
                "this line has no impedance. Give it km, r_ohm_per_km and x_ohm_per_km, "
                "or r_ohm and x_ohm, or else x in per unit"
            )
        if missing:
            has, lacks = " and ".join(given(self, *needed)), " and ".join(missing)
            raise ValueError(f"this line has {has}, but lacks {lacks}. Add {lacks}")
        if abs(self.ohms) < 1e-12:
            raise ValueError(
                "its resistance and reactance are both 0. "
                "Give the line an impedance, or merge its buses"
            )


class Transformer(Model):
    """A three-phase transformer with two windings, from its nameplate."""

    model_config = ConfigDict(populate_by_name=True, serialize_by_alias=True)

    from_: Name = Field(alias="from")
    """The bus that a positive flow leaves."""
    to: Name
    """The bus that a positive flow reaches."""
    name: Name | None = None
    """What results call it. Its two buses if absent."""
    kva: Size
    """Rated power of all three phases, which is also its limit."""
    impedance_percent: Size
    """Short-circuit voltage, in per cent on its own rating: 4 means 4 %."""
    x_over_r: Size | None = None
    """Reactance divided by resistance. Give this, `resistance_percent` or `load_loss_kw`."""
    resistance_percent: NonNegative | None = None
    """The resistive part of the impedance, in per cent."""
    load_loss_kw: NonNegative | None = None
    """Loss in the windings at rated current."""
    no_load_loss_kw: NonNegative = 0.0
    """Loss in the iron at rated voltage."""
    from_kv: Size | None = None
    """Rated voltage of the winding at `from`, line to line. That of its bus if absent."""
    to_kv: Size | None = None
    """Rated voltage of the winding at `to`, line to line. That of its bus if absent."""
    tap_percent: Annotated[Number, Field(ge=-50, le=50)] = 0.0
    """Turns added to the winding of higher voltage. -2.5 raises the low side by about 2.5 %."""
    shift: Angle = 0.0
    """Phase shift in degrees, positive when `to` lags."""
    parallel: Count = 1
    """How many such transformers work side by side."""

    @property
    def resistance(self) -> float:
        """In per cent, from whichever field gives it."""
        if self.x_over_r is not None:
            return self.impedance_percent / abs(complex(1, self.x_over_r))
        if self.load_loss_kw is not None:
            return 100 * self.load_loss_kw / self.kva
        return self.resistance_percent or 0.0

    @model_validator(mode="after")
    def _has_one_resistance(self) -> Self:
        fields = given(self, *_RESISTANCES)
        if not fields:
            raise ValueError(
                "nothing gives this transformer's resistance. "
                "Add x_over_r, resistance_percent or load_loss_kw"
            )
        if len(fields) > 1:
            raise ValueError(f"{' and '.join(fields)} each give the resistance. Keep one of them")
        return self
