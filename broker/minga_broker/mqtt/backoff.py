"""Waits between retries."""

import random


class Backoff:
    """Waits that grow from `first` to `longest`, jittered so that peers fall out of step."""

    def __init__(self, first: float, longest: float, jitter: random.Random) -> None:
        self._first = self._wait = first
        self._longest = longest
        self._jitter = jitter

    def reset(self, at_least: float = 0.0) -> float:
        """Start again, and give the first wait, which alone may be lengthened."""
        self._wait = self._first
        return min(at_least, self._longest) if at_least > self._first else self._first

    def next(self) -> float:
        self._wait = min(self._wait * 1.5, self._longest)
        return self._wait * self._jitter.uniform(0.6, 1.0)
