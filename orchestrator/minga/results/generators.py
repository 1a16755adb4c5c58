"""Each generator in each interval: whether it ran, and what it gave, burnt and cost."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from minga.record.info import RunInfo, Source
from minga.results.rows import Delivery, Dispatch, GeneratorRun, OwnCosts
from minga_broker.messages.records import DeviceCosts
from minga_model.devices.registry import traits_of

_NO_FUEL = Source()


def with_standby_starts(
    dispatch: Iterable[Dispatch], delivery: Iterable[Delivery]
) -> Iterator[Dispatch]:
    """A unit that was off, and whose meter shows power, was started from standby."""
    gave = {(it.interval, it.participant, it.device) for it in delivery if it.power > 0}
    was_on: dict[tuple[str, str], bool] = {}
    for row in dispatch:
        if row.on is not None:
            unit = row.participant, row.device
            on = row.on or (row.interval, *unit) in gave
            started = (row.started or on != row.on) and not was_on.get(unit)
            if (on, started) != (row.on, row.started):
                row = replace(row, on=on, started=started)
            was_on[unit] = on
        yield row


def generator_runs(
    info: RunInfo,
    delivered: Iterable[Dispatch | Delivery],
    dispatch: Iterable[Dispatch],
    costs: Iterable[OwnCosts],
) -> Iterator[GeneratorRun]:
    """Live, these include the generators that an owner added without telling the recorder."""
    switched = {
        (it.interval, it.participant, it.device): it for it in dispatch if it.on is not None
    }
    alone, accounts = {}, {}
    for own in costs:
        key = own.interval, own.participant
        alone.update({(*key, name): power for name, power in own.generation_alone.items()})
        accounts.update({(*key, unit.device): unit for unit in own.generators})
    for row in delivered:
        place = row.interval, row.participant, row.device
        if place in switched or traits_of(info.type_of(*place[1:])).is_generator:
            yield _run(info, row, switched.get(place), alone.get(place), accounts.get(place))


def _run(
    info: RunInfo,
    row: Dispatch | Delivery,
    point: Dispatch | None,
    power_alone: float | None,
    own: DeviceCosts | None,
) -> GeneratorRun:
    """Without its owner's accounting, its litres follow from the scenario's `fuel_rate`."""
    hours = info.hours(row.interval)
    source = info.sources.get(row.participant, {}).get(row.device, _NO_FUEL)
    energy = (row.power + row.spilled) * hours
    energy_alone = None if power_alone is None else power_alone * hours

    def burnt(amount: float | None) -> float | None:
        return None if amount is None or not source.fuel_rate else amount * source.fuel_rate

    return GeneratorRun(
        interval=row.interval,
        participant=row.participant,
        device=row.device,
        fuel=own.fuel if own else source.fuel,
        on=point.on if point else None,
        started=point.started if point else False,
        energy=energy,
        energy_alone=energy_alone,
        litres=own.litres if own else burnt(energy),
        litres_alone=own.litres_alone if own else burnt(energy_alone),
        cost=own.cost if own else None,
        start_cost=own.start_cost if own else None,
    )
