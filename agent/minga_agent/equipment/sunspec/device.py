"""What a survey of its models says that a device is, and how it can be read and controlled."""

from collections.abc import Iterator, Mapping, Sequence

from minga_agent.equipment.port import Abilities, Nameplate
from minga_agent.equipment.sunspec.controls import limit_control, set_point_control, start_point
from minga_agent.equipment.sunspec.curves import curve_model
from minga_agent.equipment.sunspec.models import Block
from minga_agent.equipment.sunspec.ratings import ratings
from minga_agent.equipment.sunspec.readings import Sensors

FROM_PV_ONLY = 0
"""124's `ChaGriSet`."""


class Device:
    def __init__(
        self, blocks: Mapping[int, Block], notes: Sequence[str], sign: int, meter: bool
    ) -> None:
        self.sensors = Sensors(blocks, sign, meter)
        self.is_battery = bool(self.sensors.charge)
        own = {} if self.sensors.is_meter else blocks
        self.rated = ratings(own, self.is_battery)
        self.limit = limit_control(own, self.rated)
        self.set_point = set_point_control(own, self.rated)
        self.start = start_point(own)
        self.curve = curve_model(own, self.rated)
        maker, model, serial, version = (
            blocks[1].text(name) if 1 in blocks else "" for name in ("Mn", "Md", "SN", "Vr")
        )
        self.nameplate = Nameplate(
            maker,
            model,
            serial,
            version,
            self._kind(),
            self.rated.gives,
            self.rated.takes,
            self.rated.watt_hours,
            self._abilities(),
            (*notes, *self._notes(own)),
        )

    def _kind(self) -> str:
        if self.sensors.is_meter:
            return "meter"
        return "battery" if self.is_battery else "inverter" if self.sensors.power else ""

    def _abilities(self) -> Abilities:
        used = list(filter(None, (self.set_point, None if self.is_battery else self.limit)))
        return Abilities(
            set_point=self.set_point is not None,
            limit=self.limit is not None,
            start=self.start is not None,
            curve=self.curve is not None,
            set_point_timer=bool(self.set_point and self.set_point.timer),
            limit_timer=bool(self.limit and self.limit.timer),
            stored_fallback=bool(used) and all(control.fallback for control in used),
        )

    def _notes(self, blocks: Mapping[int, Block]) -> Iterator[str]:
        if not self.sensors.power:
            yield "It has no model that gives its AC power."
        if self.rated.gives is None and blocks.keys() & {123, 124, 704}:
            yield "It states no rated power, so no limit or set-point can be scaled or bounded."
        for name, control in (("limit", self.limit), ("set-point", self.set_point)):
            if control and not control.timer:
                yield f"Its {name} has no revert timer, so the last one stays if the link is lost."
        by_rates = self.set_point and self.set_point.model.id == 124
        if by_rates and blocks[124]["ChaGriSet"] == FROM_PV_ONLY:
            yield "It is set to charge only from its own PV. Minga does not change that setting."
        if self.sensors.has_spare_meter:
            yield "It also carries a meter, which a load or a grid tie with this connection reads."
