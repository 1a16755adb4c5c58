"""A network in kV and ohms in a few lines, by which a value in the wrong unit shows."""

from collections.abc import Iterable, Iterator, Sequence

from minga.faults import listing, quote
from minga.scenario.checks.branch_data import doubts
from minga_dispatch.opf.network import Line, Network, Transformer
from minga_dispatch.opf.per_unit import nominal_kv
from minga_dispatch.opf.topology import groups


def network_lines(network: Network) -> Iterator[str]:
    """One for each nominal voltage, and one for the transformers between each two."""
    kv = nominal_kv(network)
    for level in sorted(set(kv.values()), reverse=True):
        buses = sum(each == level for each in kv.values())
        lines = [it for it in network.lines if not it.is_per_unit and kv[it.from_] == level]
        yield f"At {level:g} kV: {', '.join([_count(buses, 'bus', 'buses'), *_lines(lines)])}."
    pairs: dict[tuple[float, ...], list[Transformer]] = {}
    for each in network.transformers:
        pairs.setdefault(tuple(sorted((kv[each.from_], kv[each.to]))), []).append(each)
    for (low, high), members in sorted(pairs.items(), reverse=True):
        yield f"From {high:g} to {low:g} kV: {', '.join(_transformers(members))}."


def network_notes(network: Network) -> list[str]:
    """Only for a network with nominal voltages, since another has nothing to judge by."""
    return [*doubts(network), *_parts(network)] if nominal_kv(network) else []


def _lines(lines: Sequence[Line]) -> Iterator[str]:
    if not lines:
        return
    text, lengths = _count(len(lines), "line", "lines"), [it.km for it in lines if it.km]
    if len(lengths) == len(lines):
        longest = f" (the longest {_length(max(lengths))})" if len(lines) > 1 else ""
        text += f" of {_length(sum(lengths))}{' in all' if longest else ''}{longest}"
    yield text
    per_km = [it.ohms / it.km for it in lines if it.km]
    whole = [it.ohms for it in lines if not it.km]
    for values, unit in ((per_km, "ohm/km"), (whole, "ohm")):
        if values:
            r, x = _span(z.real for z in values), _span(z.imag for z in values)
            yield f"R {r} and X {x} {unit}"
    if ratings := [it.max_amperes for it in lines if it.max_amperes]:
        yield f"rated {_span(ratings)} A"
    if unrated := sum(not (it.max_amperes or it.max_power) for it in lines):
        yield f"{unrated:,} with no rating"
    if doubled := sum(it.parallel > 1 for it in lines):
        yield f"{doubled:,} of several circuits"


def _transformers(members: Sequence[Transformer]) -> Iterator[str]:
    count = _count(sum(it.parallel for it in members), "transformer", "transformers")
    yield f"{count} of {_span(it.kva for it in members)} kVA"
    yield f"impedance {_span(it.impedance_percent for it in members)} %"
    yield f"resistance {_span(round(it.resistance, 2) for it in members)} %"
    if any(it.tap_percent for it in members):
        yield f"tap {_span(it.tap_percent for it in members)} %"


def _parts(network: Network) -> Iterator[str]:
    places = {name: place for place, name in enumerate(network.buses)}
    part = groups(len(places), ((places[it.from_], places[it.to]) for it in network.branches))
    slacks = {part[places[name]] for name, bus in network.buses.items() if bus.slack}
    fed = slacks or {max(set(part), key=part.count)}
    if apart := [name for name, place in places.items() if part[place] not in fed]:
        rest = "a slack bus" if slacks else f"the bus {quote(list(places)[min(fed)])}"
        yield f"No line joins {listing(apart, 5)} to {rest}. Is a line missing, or a name misspelt?"


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{each:,.6g}" for each in (ordered[0], ordered[-1])))


def _length(km: float) -> str:
    return f"{km:,.4g} km" if km >= 1 else f"{1e3 * km:.4g} m"


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"
