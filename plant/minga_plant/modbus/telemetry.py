"""What a device says of itself: its models, its nameplate and its readings."""

from minga_model.bounds import clip
from minga_plant.forming import AnyBattery, Tie
from minga_plant.modbus.config import Models
from minga_plant.modbus.drives import ASLEEP, Drive, Genset, Source, State
from minga_plant.modbus.image import Image, factor_for
from minga_plant.units import GridFormer

_STATES = {
    # As `St` of model 103, and as `InvSt` of 701.
    State.OFF: (1, 0),
    State.SLEEPING: (2, 1),
    State.STARTING: (3, 2),
    State.RUNNING: (4, 3),
    State.THROTTLED: (5, 4),
    State.SHUTTING_DOWN: (6, 5),
    State.FAULT: (7, 6),
}
PV, STORAGE = 4, 82
THREE_PHASE = 2
MAX_W, FIXED_W, FREQ_WATT = 1, 2, 32
DISCHARGING, CHARGING, HOLDING = 3, 4, 6


def kind_of(drive: Drive) -> str:
    if not isinstance(drive, Source):
        return "meter"
    if isinstance(drive, Genset):
        return "genset"
    return "battery" if isinstance(drive.unit, AnyBattery) else "inverter"


def models_of(drive: Drive, models: Models) -> list[int]:
    """The choice of `models` is for inverters and batteries."""
    if (kind := kind_of(drive)) == "meter":
        return [1, 203]
    if kind == "genset":
        return [1, 103, 120, 123, 701, 702, 704, 715]
    older, newer = [103, 120, 123], [701, 702, 704, 711, 715]
    if kind == "battery":
        older, newer = [*older, 124], [*newer, 713]
    return sorted([1, *(older if models != "newer" else ()), *(newer if models != "older" else ())])


class Telemetry:
    """`watts` is the size of the scenario's power unit."""

    def __init__(self, name: str, drive: Drive, image: Image, watts: float, nominal: float) -> None:
        self._drive, self._image, self._watts = drive, image, watts
        self._rating = drive.rating * watts
        self._hertz_factor = factor_for(2 * nominal)
        self._power = self._frequency = 0.0
        self._counters = [0.0, 0.0]  # watt-hours in the device's own direction, and against it
        is_drawn = kind_of(drive) == "meter" and not isinstance(drive.unit, Tie)
        self._sign = drive.served.sign * (-1 if is_drawn else 1)
        self._identify(name)
        self._rate()

    def measure(self, power: float, frequency: float, seconds: float) -> None:
        """Take a sample's power, of which injection is positive."""
        self._power, self._frequency = power * self._watts * self._sign, frequency
        self._counters[self._power < 0] += abs(self._power) * seconds / 3600

    def refresh(self) -> None:
        """Put the newest readings in the registers. A factor moves if its power would not fit."""
        drive, put = self._drive, self._image.put
        power: float | None = self._power
        frequency: float | None = self._frequency
        if drive.fault in ASLEEP:
            power = frequency = None if drive.fault == "sleep" else 0.0
        factor = factor_for(max(1.25 * self._rating, abs(self._power)))
        for model in (103, 203, 701):
            put(model, {"W_SF": factor, "W": power, "Hz": frequency})
        older, newer = _STATES[drive.state]
        along, against = (0.0, 0.0) if power is None else self._counters
        is_on = drive.unit.running
        put(103, {"St": None if power is None else older, "WH": along})
        put(203, {"TotWhImp": along, "TotWhExp": against})
        put(701, {"St": is_on, "ConnSt": is_on, "InvSt": None if power is None else newer})
        put(715, {"LocRemCtl": drive.fault == "manual"})
        self._tell_charge(is_known=power is not None)

    def _tell_charge(self, is_known: bool) -> None:
        unit, put = self._drive.unit, self._image.put
        if not isinstance(unit, AnyBattery):
            return
        is_idle = abs(unit.power) < 1e-3 * self._drive.rating
        put(124, {"ChaSt": HOLDING if is_idle else DISCHARGING if unit.power > 0 else CHARGING})
        if unit.store:
            soc = clip(unit.soc, 0.0, 1.0)
            charge, energy = 100 * soc, soc * unit.store.capacity * self._watts
            put(124, {"ChaState": charge if is_known else None})
            put(713, {"SoC": charge, "WHAvail": energy} if is_known else _NO_CHARGE)

    def _identify(self, name: str) -> None:
        drive, put = self._drive, self._image.put
        model = f"Emulated {kind_of(drive)}"
        put(1, {"Mn": "Minga", "Md": model, "Vr": "1", "SN": name, "DA": drive.served.unit})
        counter = max(factor_for(self._rating) - 1, 0)
        put(103, {"Hz_SF": self._hertz_factor, "WH_SF": counter, "Evt1": 0, "Evt2": 0})
        put(203, {"Hz_SF": self._hertz_factor, "TotWh_SF": counter, "Evt": 0})
        forms = isinstance(drive.unit, GridFormer)
        put(701, {"ACType": THREE_PHASE, "Alrm": 0, "Hz_SF": -3, "DERMode": 2 if forms else 1})

    def _rate(self) -> None:
        unit, put = self._drive.unit, self._image.put
        rating, factor = self._rating, factor_for(self._rating)
        kind = kind_of(self._drive)
        modes = MAX_W | FIXED_W | (0 if kind == "genset" else FREQ_WATT)
        put(120, {"DERTyp": {"inverter": PV, "battery": STORAGE}.get(kind)})
        put(120, {"WRtg_SF": factor, "WRtg": rating})
        put(702, {"W_SF": factor, "WMaxRtg": rating, "WMax": rating, "CtrlModes": modes})
        if not isinstance(unit, AnyBattery):
            return
        charge, discharge = (abs(limit) * self._watts for limit in unit.limits(0))
        put(120, {"MaxChaRte_SF": factor, "MaxChaRte": charge})
        put(120, {"MaxDisChaRte_SF": factor, "MaxDisChaRte": discharge})
        put(124, {"WChaMax_SF": factor, "WChaMax": rating, "ChaState_SF": -2})
        put(702, {"WChaRteMaxRtg": charge, "WDisChaRteMaxRtg": discharge})
        put(702, {"WChaRteMax": charge, "WDisChaRteMax": discharge})
        if unit.store:
            energy = unit.store.capacity * self._watts
            put(120, {"WHRtg_SF": factor_for(energy), "WHRtg": energy})
            put(713, {"WH_SF": factor_for(energy), "WHRtg": energy, "Pct_SF": -2})


_NO_CHARGE = {"SoC": None, "WHAvail": None}
