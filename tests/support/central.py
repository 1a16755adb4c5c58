"""The yardstick: a market as one quadratic program on Clarabel, written from the cost functions.

It shares no code with the negotiation. Each device is one or two variables with a cost of
linear·x + quadratic·x²/2, and each direction of each pair is one more.
"""

from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse


@dataclass
class Optimum:
    powers: dict  # by (participant, device)
    cost: float
    prices: dict  # by participant


def at(profile, interval):
    return profile[interval] if isinstance(profile, tuple) else profile


def terms(device, interval, cap):
    """(low, high, linear, quadratic) of the device's power, then of any shedding or spilling."""
    if device.type == "generator":
        low, high = at(device.min, interval), at(device.max, interval)
        own = low, high, at(device.marginal_cost, interval), device.cost_slope
    elif device.type == "flexible_load":
        low, high = -at(device.max, interval), -at(device.min, interval)
        own = low, high, at(device.marginal_value, interval), device.value_slope
    elif device.type == "load":
        own = -at(device.power, interval), -at(device.power, interval), 0, 0
    elif device.type == "battery":
        valuation = at(device.valuation, interval)
        own = -device.max_charge, device.max_discharge, valuation, 1 / device.elasticity
    else:
        sun = device.rating if device.available is None else at(device.available, interval)
        beta = 2 * device.benefit / device.rating
        own = 0, sun, -beta, beta / sun if sun else 0
    low, high = own[:2]
    shed = [(0, -high, 0.9 * cap, 0.1 * cap / -high)] if high < 0 else []
    spilled = [(-low, 0, -0.9 * cap, 0.1 * cap / low)] if low > 0 else []
    return [own, *shed, *spilled]


def device_cost(device, interval, cap, power):
    (low, high, linear, quadratic), *relief = terms(device, interval, cap)
    own = min(max(power, low), high)
    cost = linear * own + quadratic * own**2 / 2
    return cost + sum(a * (power - own) + b * (power - own) ** 2 / 2 for _, _, a, b in relief)


def trade_cost(case, name, peer):
    return case.rules.market.fee + case.participants[name].preferences.get(peer, 0)


def cost_of(case, outcomes, interval=0):
    """What the negotiated result costs, fees and preferences included."""
    cap = case.rules.price_cap
    return sum(
        sum(
            device_cost(case.participants[name].devices[each.device], interval, cap, each.power)
            for each in outcome.devices
        )
        + sum(trade_cost(case, name, each.peer) * abs(each.power) for each in outcome.contracts)
        for name, outcome in outcomes.items()
    )


def solve(case, interval=0, pool=False):
    """With `pool`, one balance for all, whatever the graph."""
    rules, names = case.rules, list(case.participants)
    row = {name: 0 if pool else index for index, name in enumerate(names)}
    columns, owners, entries = [], [], []
    for name, participant in case.participants.items():
        for label, device in participant.devices.items():
            for term in terms(device, interval, rules.price_cap):
                entries.append((row[name], len(columns), 1))
                columns.append(term)
                owners.append((name, label))
    largest = sum(max(-low, high) for low, high, _, _ in columns) or 1
    for seller in () if pool else names:
        for buyer in rules.graph[seller]:
            if rules.side(seller) != "buyer" and rules.side(buyer) != "seller":
                entries += [(row[seller], len(columns), -1), (row[buyer], len(columns), 1)]
                cost = trade_cost(case, seller, buyer) + trade_cost(case, buyer, seller)
                columns.append((0, largest, cost, 0))
    x, cost, duals = _minimise(
        np.array(columns, float), entries, largest / 10, rules.price_cap / 20
    )
    powers = dict.fromkeys(owners, 0.0)
    for owner, value in zip(owners, x, strict=False):
        powers[owner] += value
    return Optimum(powers, cost, {name: duals[row[name]] for name in names})


def _minimise(columns, entries, power, price):
    """In units of a typical power and price, since the solver's tolerances are absolute."""
    low, high, linear, quadratic = columns.T
    rows, cols, values = zip(*entries, strict=True)
    balances = sparse.csc_array((values, (rows, cols)), dtype=float)
    count, identity = balances.shape[0], sparse.eye_array(len(columns))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    solution = clarabel.DefaultSolver(
        sparse.diags_array(quadratic * power / price, format="csc"),
        linear / price,
        sparse.vstack([balances, identity, -identity], format="csc"),
        np.concatenate([np.zeros(count), high, -low]) / power,
        [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(2 * len(columns))],
        settings,
    ).solve()
    assert str(solution.status) in ("Solved", "AlmostSolved")
    x = np.array(solution.x) * power
    return x, linear @ x + quadratic @ x**2 / 2, -np.array(solution.z[:count]) * price
