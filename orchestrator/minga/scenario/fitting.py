"""All the profiles that were read, fitted to one period."""

from datetime import datetime

from minga.faults import Fault, Place, UnreadableError
from minga.scenario import arrays
from minga.scenario.timing.dating import require_even_days
from minga.scenario.timing.period import Period
from minga.scenario.timing.placing import Placing
from minga.scenario.timing.readings import Readings
from minga.scenario.timing.series import Series, fit
from minga.scenario.timing.time_base import TimeBase
from minga.tabular import limits
from minga.tabular.times.stamps import EPOCH


class Fitting:
    """Each place ends up in `series`, unless one of the `faults` concerns it."""

    def __init__(self, time_base: TimeBase, profiles: dict[Place, Readings]) -> None:
        self.series: dict[Place, Series] = {}
        self.faults: list[Fault] = []
        self.start: datetime | None = None
        self._fitted: dict[Readings, Series | None] = {}
        try:
            placing = Placing(time_base, list(profiles.values()))
            period = Period(time_base, list(placing.placed.values()))
        except UnreadableError as error:
            self.faults.append(Fault(("market",), error.problem, error.remedy))
            return
        self.start, count = period.start, 0
        for place, given in profiles.items():
            if given in placing.refused:
                self._refuse(place, given, placing.refused[given])
                continue
            readings = placing.placed[given]
            if readings not in self._fitted:
                self._fitted[readings] = self._fit(place, readings, period, time_base)
            if series := self._fitted[readings]:
                self.series[place] = series
                count += len(series.values)
            if count > limits.VALUES:
                raise UnreadableError(
                    f"the profiles read from files pass the limit of {limits.VALUES:,} values",
                    "Split the study into shorter ones, with market.start and horizon",
                )

    @property
    def notes(self) -> list[str]:
        """What was changed, each thing once. Values that were made up come first."""
        notes = [note for each in self._fitted for note in each.notes]
        notes += (f"{each.origin}: {note}" for each in self._fitted for note in each.line.notes)
        return sorted(dict.fromkeys(notes), key=lambda note: "were filled" not in note)

    def _fit(
        self, place: Place, readings: Readings, period: Period, time_base: TimeBase
    ) -> Series | None:
        try:
            series = fit(readings, period, time_base.power_unit)
            if readings.how.repeat and readings.line.kind == "dates" and time_base.zone:
                require_even_days(series, period.start or EPOCH, time_base.zone)
        except UnreadableError as error:
            self._refuse(place, readings, error)
            return None
        return series

    def _refuse(self, place: Place, readings: Readings, error: UnreadableError) -> None:
        told = error if readings.header else arrays.in_python(error)
        problem = f"{readings.origin}: {told.problem}"
        self.faults.append(Fault(place, problem, told.remedy, is_shared=bool(readings.header)))
