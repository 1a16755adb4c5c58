"""The figures that the report, the terminal and notebooks lead with."""

from collections import Counter
from collections.abc import Iterator, Sequence

from minga.output.summary import KeyFigure, money_figure
from minga.output.wording import count, decimals, fixed, listing, number, plain_price
from minga.results.alternatives import against_baselines, gap_figure
from minga.results.audit import audit_figures
from minga.results.comparison import comparison_totals
from minga.results.equipment_figures import residue_figure, saving_figures
from minga.results.model import Results
from minga.results.plan_findings import plan_shortages
from minga.results.rows import StudyResult
from minga.results.totals import UNNAMED, Totals, net_energy
from minga_model.devices.registry import traits_of

STUDIES_SHOWN = 2
NEGLIGIBLE = 1e-6
"""Of the energy generated. Less unserved or curtailed energy than this is shown as none."""


def key_figures(results: Results, totals: Totals) -> list[KeyFigure]:
    """Those that this run can give, less the market's, which a headline gives in other words."""
    leading = (_gap, _cost, _comparison, _diesel, _exchange, _renewables, _demand, _waste, _losses)
    topics = (_savings, *leading, _residue, _grid, _studies, _plans, _audit)
    return [figure for topic in topics for figure in topic(results, totals)]


def best_law(figures: Sequence[StudyResult]) -> StudyResult | None:
    """Of the laws that leave least demand unserved, the one with the smallest peak."""
    return min((row for row in figures if row.peak_deviation is not None), key=_harm, default=None)


def _harm(row: StudyResult) -> tuple[bool, float, float]:
    return row.blackout_time is not None, row.unserved_kwh or 0.0, abs(row.peak_deviation or 0.0)


def _savings(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    if results.savings is not None:
        yield from saving_figures(results.savings, results.info)


def _residue(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    return residue_figure(results)


def _audit(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    if results.audit is not None:
        yield from audit_figures(results.audit, results.info)


def _plans(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    statuses = Counter(row.plan for row in results.intervals if row.plan)
    if statuses or results.plans:
        lapses = {"with no plan": statuses["none"], "on an older plan": statuses["kept"]}
        parts = [f"{count(amount, 'interval')} {how}" for how, amount in lapses.items() if amount]
        if lacks := plan_shortages(results.plans):
            parts.insert(0, f"short of {lacks}")
        context = "; ".join(parts) or _all_current(results)
        is_bad = bool(lacks) or not results.plans
        yield KeyFigure("Plans made", f"{len(results.plans):,}", "", context, is_bad)


def _all_current(results: Results) -> str:
    """`minga check` promises a plan every few hours, so a single one calls for a reason."""
    plan = results.plans[0]
    if len(results.plans) == 1 and plan.plan + plan.intervals == results.info.intervals:
        return "it reached the end of the run, so no other was due"
    return "every interval followed a current plan" if results.intervals else "none followed yet"


def _gap(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    return gap_figure(results.alternatives, results.info)


def _without(results: Results, totals: Totals) -> str:
    """Who and what the owners' own accounts leave out."""
    left_out = [listing(totals.undisclosed, 2)] if totals.undisclosed else []
    left_out += ["the newest intervals"] if results._awaits_meters else []
    left_out += ["the time watched"] if results._unsettled else []
    return f", without {' or '.join(left_out)}" if left_out else ""


def _cost(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    if totals.cost is not None:
        info, context = results.info, "of running the generators"
        cost = totals.cost + (totals.start_cost or 0.0)
        if totals.served > 0 and not totals.undisclosed and not info.live:
            context = f"{number(cost / totals.served)} {info.price_unit} served"
        parts = context + _without(results, totals), against_baselines(results.alternatives, "cost")
        yield money_figure("Generation cost", cost, info.currency, "; ".join(filter(None, parts)))


def _comparison(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    if (sums := comparison_totals(results.comparison)) is not None:
        context = f"against {number(sums['spot_cost'])} under spot"
        if sums["intervals"] < len(results.intervals):
            context += f", in {count(int(sums['intervals']), 'interval')}"
        yield money_figure("Cost, peer to peer", sums["p2p_cost"], results.info.currency, context)


def _diesel(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    if (diesel := totals.diesel) is None:
        return
    if diesel.litres is None:
        context = "a fuel_curve on every diesel gives litres"
        yield KeyFigure("Diesel used", number(diesel.energy), results.info.energy_unit, context)
    else:
        context = against_baselines(results.alternatives, "litres")
        context = context or f"for {number(diesel.energy)} {results.info.energy_unit}"
        yield KeyFigure("Diesel used", number(diesel.litres), "litres", context)


def _exchange(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    if any(traits_of(kind).is_tie for kind in totals.energy_by_type):
        unit = results.info.energy_unit
        context = f"{number(_amount(totals.exported, totals))} {unit} exported"
        yield KeyFigure("Imported", number(_amount(totals.imported, totals)), unit, context)


def _renewable_kinds(totals: Totals) -> str:
    """`PV` or `wind`, or `renewables` if there are several kinds."""
    titles = [
        traits_of(kind).title for kind in totals.energy_by_type if traits_of(kind).is_renewable
    ]
    if len(titles) != 1:
        return "renewables"
    return titles[0] if titles[0].isupper() else titles[0].lower()


def _renewables(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    if totals.renewable_share is None:
        return
    whole = sum(totals.energy_by_source.values())
    shares = {name: energy / whole for name, energy in totals.energy_by_source.items() if energy}
    value = fixed(100 * totals.renewable_share, 1)
    if UNNAMED not in shares:
        context = ", ".join(
            f"{name} {100 * part:.0f}\N{NO-BREAK SPACE}%" for name, part in [*shares.items()][:4]
        )
        yield KeyFigure("Renewable share", value, "%", context)
    elif totals.renewable_share:
        yield KeyFigure("Renewable share", value, "% or more", "not every generator names its fuel")


def _amount(energy: float, totals: Totals) -> float:
    return energy if energy > NEGLIGIBLE * sum(totals.energy_by_source.values()) else 0.0


def _demand(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    unit, unserved = results.info.energy_unit, _amount(totals.unserved, totals)
    if results.meters and not unserved:
        gaps = (it for it in results.meters if not it.is_read)
        is_filled = any(it.interval not in results._unsettled for it in gaps)
        context = "as metered" + ", or as agreed where there is no reading" * is_filled
        yield KeyFigure("Demand served", number(totals.served), unit, context)
    elif totals.outcomes["held"] == len(results.intervals) and not results.delivery:
        yield KeyFigure("Unserved demand", "unknown", "", "no interval cleared")
    elif unserved:
        demand = abs(totals.served) + unserved
        context = f"{number(100 * unserved / demand, 2)} % of {number(demand)} {unit}"
        if limits := [*dict.fromkeys(it.title for it in results.limits if it.holds_back)]:
            context += f"; {listing(limits, 2)} held demand back"
        yield KeyFigure("Unserved demand", number(unserved), unit, context, True)
    else:
        yield KeyFigure("Unserved demand", "0", unit, f"all {number(totals.served)} {unit} served")


def _waste(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    unit = results.info.energy_unit
    available = net_energy(totals.energy_by_type, "renewable") + totals.curtailed
    if available and not results.meters:  # no meter sees what was curtailed
        curtailed = _amount(totals.curtailed, totals)
        share = number(100 * curtailed / available, 2)
        context = f"{share} % of the {number(available)} {unit} available"
        yield KeyFigure(f"Curtailed {_renewable_kinds(totals)}", number(curtailed), unit, context)
    if dumped := _amount(totals.dumped, totals):
        yield KeyFigure("Dumped", number(dumped), unit, "of surplus, in dump loads")
    if _amount(totals.spilled, totals):
        yield KeyFigure("Spilled", number(totals.spilled), unit, "generated, with no use", True)


def _losses(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    if results.info.has_network and (losses := _amount(totals.losses, totals)):
        context = "in the wires"
        if generated := sum(totals.energy_by_source.values()):
            context = f"{number(100 * losses / generated, 2)} % of what was generated or imported"
        yield KeyFigure("Network losses", number(losses), results.info.energy_unit, context)


def _grid(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    if totals.worst_deviation is None or not (totals.worst_deviation or results.grid):
        return
    title, context = "Worst lasting deviation", "an interval's mean, from forecast errors"
    if results.grid:
        title = "Worst frequency deviation"
        context = count(totals.blackouts, "blackout") if totals.blackouts else "the grid survived"
    worst = fixed(totals.worst_deviation, 3, signed=True)
    yield KeyFigure(title, worst, "Hz", context, bool(totals.blackouts))


def _studies(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    """The studies that do most harm even under their best law."""
    figures: dict[str, list[StudyResult]] = {}
    for row in results.studies:
        figures.setdefault(row.study, []).append(row)
    bests = [best for rows in figures.values() if (best := best_law(rows))]
    for best in sorted(bests, key=_harm, reverse=True)[:STUDIES_SHOWN]:
        yield _study(best, [row for row in figures[best.study] if row.failure is None], results)


def _study(best: StudyResult, figures: Sequence[StudyResult], results: Results) -> KeyFigure:
    title, worst = f"Study: {best.study}", max(figures, key=_harm)
    if best.blackout_time is not None:
        context = f"after {number(best.blackout_time, 3)} s, under every law tried"
        return KeyFigure(title, "Blackout", "", context, True)
    context, alarm = f"survives under the law {best.law}", ""
    if best.shed_kwh:
        context += f", shedding {number(best.shed_power, 3)} {results.info.power_unit}"
    if worst.blackout_time is not None:
        context, alarm = f"{context};", f"blackout under the law {worst.law}"
    elif worst.shed_kwh and not best.shed_kwh:
        context += f"; sheds load under the law {worst.law}"
    elif worst is not best:
        context += f"; {fixed(worst.peak_deviation, 3, signed=True)} Hz under the law {worst.law}"
    peak = fixed(best.peak_deviation, 3, signed=True)
    return KeyFigure(title, peak, "Hz at worst", context, alarm=alarm)


def market_figures(results: Results, totals: Totals) -> Iterator[KeyFigure]:
    """The price, and how many intervals cleared."""
    if totals.mean_price is None:
        yield KeyFigure("Price", "none", "", "nobody traded")
    else:
        mean = plain_price(totals.mean_price, results.info.power_unit)
        places = decimals([mean]) if mean else 4
        low, high = fixed(totals.lowest_price, places), fixed(totals.highest_price, places)
        title = "Mean price" if len(results.intervals) > 1 else "Price"
        title += " of energy" if results.info.has_network else ""
        context = "weighted by volume" if low == high else f"from {low} to {high}"
        yield KeyFigure(title, fixed(mean, places), results.info.price_unit, context)
    expected = results.expected
    others = {**totals.outcomes, "missing": expected - len(results.intervals)}
    cleared = others.pop("cleared")
    trouble = ", ".join(f"{amount:,} {name}" for name, amount in others.items() if amount)
    effort = f"in {'at most ' if expected > 1 else ''}{count(totals.most_rounds, 'round')}"
    context = trouble or (effort if expected else "none recorded yet")
    yield KeyFigure("Intervals cleared", f"{cleared:,}", f"of {expected:,}", context, bool(trouble))
