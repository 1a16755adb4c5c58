"""Made-up diesel islands with batteries and PV, and the target for slow loops."""

import random
from dataclasses import dataclass
from unittest.mock import patch

from minga_model.devices.battery import Battery
from plant.islands import genset, roof, town
from plant.rig import diesel, load_step, puerto_carreno, run_study

SETTLED = 0.005
OVER_DROOP = 1.02


def battery(rating, **fields):
    """With the valuation and elasticity that a scenario derives from a price of 0.4."""
    limits = {"max_charge": rating, "max_discharge": rating}
    return Battery(**limits | {"valuation": 0.2, "elasticity": rating / 0.16} | fields)


def diesel_island(machines, storage, sun, charging=0.0, **fields):
    """Its diesels are 60 % loaded, and its PV gives all that it has."""
    sets = {f"set{n}": (genset(it), 0.6 * it.rating) for n, it in enumerate(machines)}
    return town(**sets, cells=(battery(storage, **fields), -charging), sun=(roof(sun), sun))


def islands():
    """Each with the machines' rating, of which the load steps are parts."""
    metered = diesel(0.4, "1s", {"feedback": "power", "droop": 0.04})
    return {
        "Puerto Carreño": (puerto_carreno(gains=False), 5.5),
        "one diesel": (diesel_island([diesel(1, "1.5s")], 0.3, 0.4), 1.0),
        "two diesels": (diesel_island([diesel(0.6, "2s"), metered], 0.5, 0.3, 0.1), 1.0),
        "much solar": (diesel_island([diesel(1, "1s")], 1.0, 1.5, 0.3), 1.0),
    }


def random_island(seed):
    pick = random.Random(seed)
    machines = []
    for _ in range(pick.randint(1, 3)):
        governor = {
            "droop": pick.uniform(0.03, 0.07),
            "gain": pick.uniform(8, 25),
            "feedback": pick.choice(["throttle", "power"]),
            "delay": f"{pick.randint(15, 60)}ms",
        }
        machines.append(diesel(pick.uniform(0.2, 1), f"{pick.uniform(0.8, 3):.2f}s", governor))
    size = sum(it.rating for it in machines)
    storage, sun = size * pick.uniform(0.15, 1.2), size * pick.uniform(0.1, 1.5)
    return diesel_island(machines, storage, sun, storage * pick.uniform(0, 0.4)), size


@dataclass
class Outcome:
    """Peaks in Hz under three laws, and the ripple that `damped` leaves."""

    none: float
    droop: float
    damped: float
    ripple: float

    @property
    def misses(self):
        targets = {
            "ripple": self.ripple <= SETTLED,
            "over none": self.damped <= self.none + 1e-9,
            "over droop": self.damped <= OVER_DROOP * self.droop,
        }
        return [name for name, is_met in targets.items() if not is_met]


def ending(case, change, law, sample, duration, **settings):
    study = load_step(change, duration)
    return run_study(case, study, law, **{"sample": sample, "step": "5ms"} | settings).ended


def outcome(case, change, sample, duration="120s", **settings):
    """Shorter runs of the other laws can only understate the peaks to be beaten."""
    others = [ending(case, change, law, sample, "16s", **settings) for law in ("none", "droop")]
    damped = ending(case, change, "damped", sample, duration, **settings)
    peaks = [abs(each.peak_deviation) for each in (*others, damped)]
    return Outcome(*peaks, damped.ripple if damped.blackout_time is None else float("inf"))


def without_loop_gains(case, change, law, sample, duration):
    """The same study with the constants of a quick loop, whatever the sample."""
    with patch("minga_plant.equipment.loop_gains", return_value=None):
        return ending(case, change, law, sample, duration)
