"""The error of an agent's forecasts, against the file alone and the last reading alone.

    python benchmarks/forecasts.py [SEEDS]

The series are made up: six weeks by the minute, of which the first two only teach the history.
A file is the true mean of each time of day, and knows no weekends, weather or noise. Errors are
mean absolute ones of a quarter of an hour, in per cent of the mean power.
"""

import math
import random
import sys
from collections import defaultdict
from datetime import UTC
from statistics import fmean

from minga_agent.forecasting.forecaster import Forecaster, Shape
from minga_agent.forecasting.history import History

DAY, QUARTER = 1440, 15
DAYS, LEARNING = 42, 14
AHEAD = {"5 min": 5, "1 h": 65, "6 h": 365}
"""Minutes from the last reading to the start of the interval."""


def wandering(draw, minutes, spread):
    """Noise that forgets itself in so many minutes."""
    kept, value = math.exp(-1 / minutes), draw.gauss(0, spread)
    while True:
        yield (value := kept * value + draw.gauss(0, spread * math.sqrt(1 - kept**2)))


def demand(draw):
    """A morning and an evening peak, and a workshop on weekdays. Day 0 is a Thursday."""
    noises = zip(wandering(draw, DAY, 0.07), wandering(draw, 40, 0.08), strict=True)
    for minute, (slow, quick) in zip(range(DAYS * DAY), noises, strict=False):
        hour, is_weekday = minute % DAY / 60, (minute // DAY + 3) % 7 < 5
        peaks = 25 * math.exp(-((hour - 7) ** 2) / 2) + 60 * math.exp(-((hour - 19.5) ** 2) / 5)
        yield (40 + peaks + 25 * (is_weekday and 8 <= hour < 17)) * max(1 + slow + quick, 0)


def sun(draw):
    """A clear day's curve, under weather that lasts half a day and clouds that pass."""
    noises = zip(wandering(draw, DAY / 2, 1.0), wandering(draw, 20, 0.8), strict=True)
    for minute, (weather, cloud) in zip(range(DAYS * DAY), noises, strict=False):
        clear = max(math.sin((minute % DAY / 60 - 6) * math.pi / 12), 0)
        yield 100 * clear * (0.15 + 0.85 / (1 + math.exp(-0.7 - weather - cloud)))


def errors(series, shape):
    """By method and horizon."""
    file = [fmean(fmean(series[at : at + QUARTER]) for at in range(row, len(series), DAY))
            for row in range(0, DAY, QUARTER)]  # fmt: skip
    ours = {
        "File, corrected": Forecaster(shape, 900, lambda time: file[int(time // 900) % len(file)]),
        "Own history, corrected": Forecaster(shape, 900, History(UTC, not shape.is_solar)),
    }
    found, mean = defaultdict(list), fmean(series)
    for minute, power in enumerate(series[:-DAY]):
        for forecaster in ours.values():
            forecaster.read(60 * minute + 30, power)
        if minute < LEARNING * DAY or (minute + 6) % QUARTER:
            continue
        for horizon, ahead in AHEAD.items():
            start = minute + 1 + ahead
            guesses = {"File alone": file[start % DAY // QUARTER], "Last reading alone": power}
            guesses |= {name: it.over(60 * start, 900) for name, it in ours.items()}
            for name, guess in guesses.items():
                found[name, horizon].append(abs(guess - fmean(series[start : start + QUARTER])))
    return {key: 100 * fmean(values) / mean for key, values in found.items()}


def main(seeds):
    columns = {}
    for kind, make, shape in ("Load", demand, Shape()), ("PV", sun, Shape(100, is_solar=True)):
        runs = [errors(list(make(random.Random(seed))), shape) for seed in range(seeds)]
        for name, horizon in runs[0]:
            column = columns.setdefault(f"{kind}, {horizon}", {})
            column[name] = fmean(run[name, horizon] for run in runs)
    print("| Forecast |", " | ".join(columns), "|\n|---" + "|---" * len(columns) + "|")
    for name in next(iter(columns.values())):
        print(f"| {name} |", " | ".join(f"{it[name]:.1f}" for it in columns.values()), "|")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
