"""Names that a package imports on first use, so that each command loads only what it needs."""

from collections.abc import Collection, Iterable
from importlib import import_module


def first_use(package: str, name: str, exported: Collection[str], homes: Iterable[str]) -> object:
    """A package's `__getattr__`. The name comes from the first home that has it, so light first."""
    for home in homes if name in exported else ():
        if hasattr(module := import_module(home, package), name):
            setattr(import_module(package), name, value := getattr(module, name))
            return value
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
