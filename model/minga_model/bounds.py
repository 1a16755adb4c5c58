"""Holding a number between two others."""


def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
