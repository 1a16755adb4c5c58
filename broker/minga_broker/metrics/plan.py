"""The metrics of a participant's plan ahead, from its status."""

from collections.abc import Iterator
from typing import get_args

from minga_broker.messages.outlook import STEPS_AHEAD, DeviceOutlook, PlanStatus
from minga_broker.messages.records import Status
from minga_broker.metrics import catalogue as m
from minga_broker.metrics.meter import Reading


def plan_readings(name: str, status: Status, watts: float) -> Iterator[Reading]:
    """There are none without a lookahead. `watts` is the size of the power unit."""
    if (plan := status.plan) is None:
        return
    for each in get_args(PlanStatus):
        yield m.PLAN_STATUS.at(each == plan.status, participant=name, status=each)
    for result in ("made", "failed"):
        yield m.PLANS.at(status.counts.get(f"plans_{result}", 0), participant=name, result=result)
    age = None if plan.made is None else status.clock - plan.made
    figures = {m.PLAN_AGE: age, m.PLAN_ROUNDS: plan.rounds, m.PLAN_SECONDS: plan.seconds}
    for metric, value in figures.items():
        if value is not None:
            yield metric.at(value, participant=name)
    for device in plan.devices:
        yield from _device(device, status.clock, watts, participant=name, device=device.device)


def _device(own: DeviceOutlook, now: float, watts: float, **labels: str) -> Iterator[Reading]:
    if own.switches_at is not None:
        yield m.NEXT_SWITCH.at(own.switches_at - now, **labels, to="off" if own.on else "on")
    if own.planned is not None and own.actual is not None:
        yield m.PLAN_DEVIATION.at(watts * (own.actual - own.planned), **labels)
    for steps, power, soc in zip(STEPS_AHEAD, own.powers, own.socs, strict=True):
        ahead = f"{steps:02}"  # so that they sort as numbers
        if power is not None:
            yield m.PLAN_POWER.at(watts * power, **labels, ahead=ahead)
        if soc is not None:
            yield m.PLAN_SOC.at(soc, **labels, ahead=ahead)
