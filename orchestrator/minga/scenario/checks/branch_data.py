"""Checks of lines and transformers for values in the wrong unit, or given in two forms.

What no real equipment has is a fault. What is only rare is a note, which asks.
"""

import math
from collections.abc import Iterator

from minga.faults import Fault, Place, quote
from minga.scenario.checks.context import CheckContext
from minga_dispatch.opf.branches import IN_OHMS, Line, Transformer, given
from minga_dispatch.opf.network import Network
from minga_dispatch.opf.per_unit import nominal_kv

_PER_KM = ("r_ohm_per_km", "x_ohm_per_km")
_IMPEDANCE_PERCENT = 0.5, 40.0


def branch_faults(context: CheckContext, network: Network) -> Iterator[Fault]:
    kv = nominal_kv(network)
    yield from _settings(context, network)
    for index, line in enumerate(network.lines):
        place = "network", "lines", index
        yield from _one_form(place, line)
        nominal = kv.get(line.from_)
        if line.km and nominal and line.km > max(5, 15 * nominal):
            problem = f"{line.km:g} km is far too long for a line of {nominal:g} kV"
            yield Fault((*place, "km"), problem, f"If it is {line.km:g} m, write {line.km / 1e3:g}")
    for index, transformer in enumerate(network.transformers):
        yield from _nameplate(("network", "transformers", index), transformer)


def _settings(context: CheckContext, network: Network) -> Iterator[Fault]:
    def lacks(field: str) -> bool:
        return getattr(network, field) is None and context.is_whole("network", field)

    has_per_unit = any(line.is_per_unit for line in network.lines)
    if lacks("base_power") and (network.loss_formula or has_per_unit):
        what = "the loss_formula is" if network.loss_formula else "lines with r and x are"
        problem = f"the field 'base_power' is missing, and {what} per unit on it"
        other = "" if network.loss_formula else ", or give them in ohms as r_ohm and x_ohm"
        yield Fault(("network", "base_power"), problem, f"Add it{other}")
    if lacks("frequency") and any(line.c_nf_per_km for line in network.lines):
        problem = "a line has a capacitance, whose current depends on the frequency"
        yield Fault(("network", "frequency"), problem, "Add frequency: 50 or 60 under network")


def _one_form(place: Place, line: Line) -> Iterator[Fault]:
    per_unit = [name for name in "rxbg" if getattr(line, name) or (name == "x" and line.x == 0)]
    per_km, whole = given(line, *_PER_KM), given(line, *IN_OHMS)
    in_ohms = per_km + whole + given(line, "km", "c_nf_per_km")
    if per_unit and in_ohms:
        forms = f"per unit ({', '.join(per_unit)}) and in km or ohms ({', '.join(in_ohms)})"
        yield Fault(place, f"this line is given both {forms}", "Keep one of the two forms")
    elif per_km and whole:
        forms = f"by the kilometre ({', '.join(per_km)}) and as a whole ({', '.join(whole)})"
        yield Fault(place, f"this line is given both {forms}", "Keep one of the two forms")
    elif line.c_nf_per_km and not line.km:
        yield Fault((*place, "km"), "c_nf_per_km needs the line's length", "Add it")
    if line.max_power and line.max_amperes:
        yield Fault(place, "this line has both max_power and max_amperes", "Keep one limit")


def _nameplate(place: Place, it: Transformer) -> Iterator[Fault]:
    percent, (least, most) = it.impedance_percent, _IMPEDANCE_PERCENT
    if not least <= percent <= most:
        remedy = f"If it is {100 * percent:g} %, write {100 * percent:g}"
        remedy = remedy if percent < least else "Write the nameplate's, such as 4 for 4 %"
        problem = f"no transformer has an impedance of {percent:g} %"
        yield Fault((*place, "impedance_percent"), problem, remedy)
    elif it.load_loss_kw and it.resistance >= percent:
        yield _loss_in_watts((*place, "load_loss_kw"), it.load_loss_kw, it.kva)
    elif it.resistance >= percent:
        problem = f"{it.resistance:g} % is not below the whole impedance of {percent:g} %"
        yield Fault((*place, "resistance_percent"), problem, "Correct one, or swap the two")
    if it.no_load_loss_kw > 0.1 * it.kva:
        yield _loss_in_watts((*place, "no_load_loss_kw"), it.no_load_loss_kw, it.kva)
    if 0 < abs(tap := it.tap_percent) <= 0.1:
        problem = f"a tap of {tap:g} % is finer than any tap changer's step"
        remedy = f"If it is {100 * tap:g} %, write {100 * tap:g}"
        yield Fault((*place, "tap_percent"), problem, remedy)


def _loss_in_watts(place: Place, kw: float, kva: float) -> Fault:
    problem = f"a loss of {kw:g} kW is too much for a transformer of {kva:g} kVA"
    return Fault(place, problem, f"If it is {kw:g} W, write {kw / 1e3:g}. Otherwise check kva")


def doubts(network: Network) -> list[str]:
    """A question for each kind of rare value, about the first line or transformer that has it."""
    kv, found = nominal_kv(network), dict[str, list[str]]()
    for each in network.branches:
        if isinstance(each, Transformer):
            kind, odd = "Transformer", _odd_nameplate(each, min(kv[each.from_], kv[each.to]))
        elif each.is_per_unit:
            continue
        else:
            kind, odd = "Line", _odd_line(each, kv[each.from_])
        name = quote(each.name or f"{each.from_}–{each.to}")
        for fact, question in odd:
            found.setdefault(question, []).append(f"{kind} {name} {fact}")
    return [
        f"{first}{f' (and {len(rest):,} more like it)' if rest else ''}. {question}"
        for question, (first, *rest) in found.items()
    ]


def _odd_line(line: Line, kv: float) -> Iterator[tuple[str, str]]:
    if line.km and line.km > max(1.5, 3 * kv):
        yield f"is {line.km:g} km long at {kv:g} kV", "Is that in metres?"
    ohms = abs(line.ohms) / line.km if line.km else None
    if ohms and ohms > 30:
        yield f"has {ohms:.4g} ohms a km", "Is that in milliohms?"
    if ohms and ohms < 0.03:
        yield f"has only {ohms:.4g} ohms a km", "Is that for a metre, or for the whole line?"
    if line.c_nf_per_km and line.c_nf_per_km < 2:
        yield f"has only {line.c_nf_per_km:g} nF a km", "Is that in microfarads?"
    if line.max_amperes and line.max_amperes < 3:
        yield f"is rated at only {line.max_amperes:g} A", "Is that in kA?"


def _odd_nameplate(it: Transformer, low_kv: float) -> Iterator[tuple[str, str]]:
    if it.kva < 3 or (low_kv > 1 and it.kva < 5 * low_kv):
        yield f"has only {it.kva:g} kVA at {low_kv:g} kV", "Is that in MVA?"
    if (amperes := it.kva / math.sqrt(3) / low_kv) > 10_000 and low_kv <= 1:
        yield f"has {it.kva:g} kVA, or {amperes:,.0f} A at {low_kv:g} kV", "Is that in VA?"
    if 0 < it.resistance < 0.06:
        yield f"has a resistance of only {it.resistance:.3g} %", "Is that a share of 1?"
    if 0.9 <= it.tap_percent <= 1.1:
        yield f"has a tap of {it.tap_percent:g} %", "Is that a ratio? The middle tap is 0"
