"""Python's search for garbage cycles, made rarer where it would find none."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def rare_collections(objects: int = 500_000) -> Iterator[None]:
    """Look for cycles only when there are this many more objects than at the last look.

    At Python's usual rate, the search takes over a third of the time of a large market.
    """
    usual = gc.get_threshold()
    is_rarer = objects > usual[0]  # if not, an outer or parallel caller restores it
    if is_rarer:
        gc.set_threshold(objects, *usual[1:])
    try:
        yield
    finally:
        if is_rarer:
            gc.set_threshold(*usual)
