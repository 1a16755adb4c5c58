"""The metrics of a participant's real devices, from its status."""

from collections.abc import Iterable, Iterator

from minga_broker.messages.equipment import LAWS, MODES, STATES, DeviceStatus
from minga_broker.metrics import catalogue as m
from minga_broker.metrics.meter import Reading


def equipment_readings(
    name: str, equipment: Iterable[DeviceStatus], watts: float
) -> Iterator[Reading]:
    """`watts` is the size of the power unit. A value that was not read is left out."""
    for it in equipment:
        labels = {"participant": name, "device": it.device}
        yield from (m.DEVICE_STATE.at(each == it.state, **labels, state=each) for each in STATES)
        yield from (m.DEVICE_MODE.at(each == it.mode, **labels, mode=each) for each in MODES)
        yield from (m.DEVICE_LAW.at(each == it.law, **labels, law=each) for each in LAWS)
        figures = {
            m.DEVICE_PROBLEM: it.problem is not None,
            m.DEVICE_POWER: None if it.power is None else watts * it.power,
            m.DEVICE_FREQUENCY: it.frequency,
            m.DEVICE_SOC: it.soc,
            m.DEVICE_DELAY: it.delay,
            m.DEVICE_WRITES: it.writes,
            m.DEVICE_FAILURES: it.failed_writes,
            m.FAILED_STARTS: it.failed_starts,
        }
        for metric, value in figures.items():
            if value is not None:
                yield metric.at(value, **labels)
