"""The machines' differential equations, integrated by scipy with none of the plant's blocks.

The realisations differ too: the diesel's actuator has its integrator first. It has no limits.
Dead time is exact, by the method of steps.
"""

from itertools import accumulate, pairwise

import numpy as np
from scipy.integrate import solve_ivp


class Steam:
    def __init__(self, governor, start):
        self.g, self.start, self.stiffness = governor, [0.0] + [start] * 5, governor.gain

    def power(self, x, past, speed):
        return sum(share * flow for share, flow in zip(self.g.shares, x[2:], strict=True))

    def rates(self, x, speed, reference, electrical):
        g = self.g
        sensing = (speed - x[0]) / g.lag
        valve = (reference - g.gain * (x[0] + g.lead * sensing) - x[1]) / g.servo
        valve = min(max(valve, -g.closing_rate), g.opening_rate)
        stages = [(a - b) / lag for (a, b), lag in zip(pairwise(x[1:]), g.stages, strict=True)]
        return [sensing, valve, *stages]


class Diesel:
    def __init__(self, governor, start):
        self.g, self.start, self.stiffness = governor, [0.0, 0.0] + [start] * 4, 1 / governor.droop

    def power(self, x, past, speed):
        return past[4] * (1 + speed)

    def rates(self, x, speed, reference, electrical):
        g = self.g
        box, slope, integral, lagged, throttle, measured = x
        error = g.droop * (reference - (measured if g.feedback == "power" else throttle)) - speed
        lagging = (integral - lagged) / g.actuator_lag
        return [
            slope,
            (error - box - g.control_lag * slope) / (g.control_lag * g.control_second_lag),
            g.gain * (box + g.control_lead * slope),
            lagging,
            (lagged + g.actuator_lead * lagging - throttle) / g.actuator_second_lag,
            (electrical - measured) / g.power_lag,
        ]


def integrate(machines, demand, times, secondary=np.inf):
    """Per-unit speed above nominal at `times`, after the load becomes `demand` at 0.

    `machines` are pairs of a machine and its set-point. All diesels have the same delay.
    """
    models = [
        (Diesel if m.governor.model == "degov1" else Steam)(m.governor, power / m.rating)
        for m, power in machines
    ]
    (delay,) = {model.g.delay for model in models if isinstance(model, Diesel)}
    parts = [slice(*ends) for ends in pairwise(accumulate([2] + [len(m.start) for m in models]))]
    units = [
        (*pair, model, part) for pair, model, part in zip(machines, models, parts, strict=True)
    ]
    size = sum(m.rating for m, _ in machines)
    energy = sum(m.rating * m.inertia for m, _ in machines)
    stiffness = sum(m.rating * model.stiffness for m, _, model, _ in units)

    def rates(time, state, history):
        x, past = state.tolist(), history(time - delay).tolist()
        speed, correction = x[:2]
        powers = [model.power(x[part], past[part], speed) for *_, model, part in units]
        surplus = sum(m.rating * p for (m, _), p in zip(machines, powers, strict=True)) - demand
        result = [surplus / (2 * energy), -stiffness * speed / secondary]
        for (m, set_point, model, part), power in zip(units, powers, strict=True):
            reference = set_point / m.rating + correction / size
            result += model.rates(x[part], speed, reference, power - surplus * m.inertia / energy)
        return result

    state = np.array([0.0, 0.0, *(value for model in models for value in model.start)])
    pieces = [lambda time, at_rest=state: at_rest]
    for index in range(int(times[-1] / delay) + 1):
        span = index * delay, (index + 1) * delay
        tuning = {"rtol": 1e-7, "atol": 1e-9, "first_step": 0.501 * delay, "dense_output": True}
        solution = solve_ivp(rates, span, state, args=(pieces[-1],), **tuning)
        state = solution.y[:, -1]
        pieces.append(solution.sol)
    return [pieces[1 + int(time / delay)](time)[0] for time in times]
