"""From a request's file, or plain Python data, to a checked request."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from minga.demand_response.clock import spans
from minga.demand_response.document import document_in, validated
from minga.demand_response.offer import HOURS, Day
from minga.demand_response.programme import Breach, Customer, Programme
from minga.demand_response.table import CustomerReader, CustomerTable
from minga.demand_response.voltages import Network
from minga.demand_response.wall_clock import by_clock_hour, choose, hours_of, repeated
from minga.faults import Fault, ScenarioError, UnreadableError, listing, suggest
from minga.scenario.file_clocks import clocks_of
from minga.scenario.prepare import Preparation
from minga.scenario.sections import FileClock
from minga.scenario.shape import shape_of
from minga.scenario.timing.time_base import TimeBase
from minga.tabular.times.stamps import plain_moment
from minga_broker.schema import Model, Name, PowerUnit
from minga_model.profiles import PowerProfile

EXAMPLE_NAME = "demand-response"
EXAMPLE = Path(__file__).parent.parent / "examples" / EXAMPLE_NAME / "request.yaml"

Source = Mapping[str, Any] | str | os.PathLike[str]


def _plain_day(value: object) -> object:
    """Any form that can mean only one day, as for a scenario's start."""
    moment = plain_moment(value) if isinstance(value, str) else None
    return moment.date() if moment and moment.time() == time() else value


class RequestFile(Programme):
    """A programme's rules, a day's request, and the customers."""

    day: Annotated[Day, BeforeValidator(_plain_day)] | None = None
    """The day that it is for."""
    request: PowerProfile
    """The reduction wanted in each of the 24 hours, or one number for all."""
    customers: dict[Name, Customer] = {}  # noqa: RUF012
    customer_table: CustomerTable | None = None
    """More customers, which join those under `customers`."""


class _Row(Model):
    customers: dict[Name, Customer]


@dataclass(frozen=True)
class Request:
    programme: Programme
    day: date | None
    powers: tuple[float, ...]
    customers: Mapping[str, Customer]
    network: Network | None
    notes: tuple[str, ...]


def read_request(source: Source) -> Request:
    """Raises `ScenarioError` with the place and the remedy of each fault."""
    if isinstance(source, Mapping):
        return _Reader(source, Path()).request()
    file = _find(os.fspath(source))
    with document_in(file) as document:
        if "participants" in document:
            problem = "this is a scenario, not a request for a reduction"
            remedy = "Write a file with request and customers, which may name this one as network"
            raise ScenarioError([Fault((), problem, remedy)])
        return _Reader(document, file.parent).request()


def _find(given: str) -> Path:
    if given == EXAMPLE_NAME and not Path(given).is_file():
        return EXAMPLE
    if re.fullmatch(r"[\w-]{1,64}", given) and not Path(given).exists():
        remedy = f"Name a request's YAML file, or the example {EXAMPLE_NAME}"
        raise ScenarioError([Fault((), "there is no such file", remedy, given)])
    return Path(given)


class _Reader:
    def __init__(self, document: Mapping[str, Any], folder: Path) -> None:
        unit = str(document.get("power_unit", "kW"))
        is_known = unit in shape_of(PowerUnit).choices
        time_base = TimeBase(interval=3600, power_unit=unit if is_known else None)
        self._preparation, self._folder = Preparation(folder, time_base), folder
        self._file = file = validated(document, RequestFile, self._preparation)
        self._network = Network(file, folder) if file.network else None
        self._buses = self._network.buses if self._network else ()
        self._first_hour = 0  # some clocks skip midnight

    def request(self) -> Request:
        file, start = self._file, self._preparation.start
        powers = file.request if isinstance(file.request, tuple) else (file.request,) * HOURS
        powers = self._by_clock(powers)
        customers, faults = dict(file.customers), list(self._day_faults(len(powers)))
        for name, customer in customers.items():
            faults += self._breaches(name, customer)
        if file.customer_table:
            faults += self._add_table(file.customer_table, customers)
        elif not customers:
            faults.append(Fault((), "there are no customers", "Add customers or a customer_table"))
        if faults:
            raise ScenarioError(faults)
        day = file.day or (start.date() if start else None)
        return Request(file, day, powers, customers, self._network, (*self._preparation.notes,))

    def _by_clock(self, powers: tuple[float, ...]) -> tuple[float, ...]:
        """A file of a day on which the clocks change has 23 or 25 hours."""
        start, series = self._preparation.start, self._preparation.series.get(("request",))
        if start is None or series is None:
            return powers
        clock = choose([FileClock(**each) for each in clocks_of([series.readings.line])], start)
        hours = hours_of(start.date(), clock.local) if clock else list(range(HOURS))
        if len(hours) == HOURS:
            return powers
        if len(powers) != len(hours) or (start.hour, start.minute) != (hours[0], 0):
            problem = (
                f"the request covers {len(powers):,} hours from {start:%H:%M}, but {start.date()} "
                f"has {len(hours)}, since the clocks change"
            )
            remedy = "Give a row for each hour of that day, with 0 where none is wanted"
            raise ScenarioError([Fault(("request",), problem, remedy)])
        self._first_hour = hours[0]
        twice = repeated(hours)
        if len({power for hour, power in zip(hours, powers, strict=True) if hour in twice}) > 1:
            self._preparation.notes.append(
                f"The clocks show {spans(twice)} twice. The larger request was taken for both."
            )
        return by_clock_hour(powers, hours)

    def _day_faults(self, count: int) -> Iterator[Fault]:
        start = self._preparation.start
        if count != HOURS:
            problem = f"the request covers {count:,} hours"
            remedy = "Give 24, from 00:00, with 0 where none is wanted"
            if abs(count - HOURS) == 1:
                remedy += ". If the clocks change that day, still give each hour of the clock once"
            yield Fault(("request",), problem, remedy)
        elif start and (start.hour != self._first_hour or start.minute):
            problem = f"the request starts at {start:%H:%M}"
            remedy = "Start at 00:00, or set stamps: end if each time is the end of its hour"
            yield Fault(("request",), problem, remedy)

    def _add_table(self, source: CustomerTable, customers: dict[str, Customer]) -> list[Fault]:
        origin, file, faults = str(self._folder / source.file), self._file, []
        try:
            reader = CustomerReader(
                source, self._preparation.file_cache, file.bands, file.power_unit
            )
            for name, fields in reader.customers():
                for fault in self._add_row(name, fields, customers):
                    problem = f"{reader.where(name, fault.place[2:])}: {fault.problem}"
                    faults.append(replace(fault, problem=problem, file=origin))
            errors = reader.errors
        except UnreadableError as error:
            errors = [error]
        return [Fault((), each.problem, each.remedy, origin) for each in errors] + faults

    def _add_row(self, name: str, fields: object, customers: dict[str, Customer]) -> list[Fault]:
        if name in customers:
            return [Fault(("customers", name), "it is under customers too", "Keep one of the two")]
        preparation = Preparation(self._folder)
        if (row := preparation.validate({"customers": {name: fields}}, _Row)) is None:
            return preparation.faults
        customers |= row.customers
        return self._breaches(name, row.customers[name])

    def _breaches(self, name: str, customer: Customer) -> list[Fault]:
        return [
            Fault(("customers", name, *breach.place), *self._words(breach, customer))
            for breach in self._file.breaches(customer, self._buses)
        ]

    def _words(self, breach: Breach, customer: Customer) -> tuple[str, str]:
        most = breach.values.get("most")
        match breach.rule:
            case "unknown_bus" if customer.bus:
                return "the network has no such bus", suggest(customer.bus, self._buses)
            case "unknown_bus":
                return "the voltage check needs its bus", f"Give one of {listing(self._buses)}"
            case "above_installed":
                return f"this is above the installed power of {most:g}", "Correct one of the two"
            case "too_many_hours":
                problem = f"{len(customer.hours)} hours are offered, but at most {most} may be"
                return problem, "Offer fewer, or raise max_hours"
            case "unknown_band":
                return "there is no such band", suggest(breach.place[-1], self._file.bands)
            case "above_cap":
                return f"this is above the cap of {most:g}", "Lower it, or raise price_cap"
        return "hours are offered in this band, but it has no price", "Give it one"
