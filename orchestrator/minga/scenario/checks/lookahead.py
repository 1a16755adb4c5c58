"""Checks that a lookahead suits its market."""

import math
from collections.abc import Iterator

from minga.faults import Fault, listing
from minga.scenario.checks.context import CheckContext
from minga.scenario.sections import Draft
from minga_agent.market.lookahead import MOST_STEPS, plan_steps
from minga_broker.schema import format_duration
from minga_model.devices.base import Device


def lookahead_fits(context: CheckContext) -> Iterator[Fault]:
    market = context.draft.market
    if not context.is_whole("market"):
        return
    if market.lookahead is None:
        if market.replan:
            problem = "there is no lookahead, and so no plan to make anew"
            yield Fault(("market", "replan"), problem, "Set lookahead: 24h, or remove replan")
        return
    place, interval = ("market", "lookahead"), format_duration(market.interval)
    if market.mechanism != "p2p" or market.method != "adaptive":
        problem = "only the mechanism p2p with the method adaptive can plan ahead"
        yield Fault(place, problem, "Use those, or remove lookahead")
    for field, length in (("lookahead", market.lookahead), ("replan", market.replan)):
        if length and not math.isclose(steps := length / market.interval, round(steps)):
            problem = f"{format_duration(length)} is not a whole number of intervals of {interval}"
            yield Fault(("market", field), problem, "Round it to one")
    if (steps := plan_steps(market)) > MOST_STEPS:
        problem = f"it spans {steps:,} intervals of {interval}, and a plan has at most {MOST_STEPS}"
        longest = format_duration(MOST_STEPS * market.interval)
        yield Fault(place, problem, f"Shorten it to {longest}, or lengthen the interval")
    if market.replan and market.replan > market.lookahead:
        problem = "each plan would run out before the next is made"
        yield Fault(("market", "replan"), problem, "Make it no longer than lookahead")


def always_on_note(scenario: Draft) -> str | None:
    """Much of what a lookahead saves comes from stopping generators, which needs their terms."""
    devices = {f"{owner}.{name}": device for owner, name, device in scenario.devices()}
    if not scenario.market.lookahead or any(device.switching for device in devices.values()):
        return None
    if not (costly := [name for name, device in devices.items() if _costs_to_idle(device)]):
        return None
    return (
        "no generator has a commitment, so the lookahead can switch none off. To save the minimum "
        f"power or no-load cost of {listing(costly, 4)}, add commitment: {{}}"
    )


def _costs_to_idle(device: Device) -> bool:
    return device.traits.is_generator and any(
        device.limits_at(at)[0] > 0 or device.cost_at(at).fixed > 0 for at in range(device.period)
    )
