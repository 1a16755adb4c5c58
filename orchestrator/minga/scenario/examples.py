"""The scenarios that ship with Minga."""

from pathlib import Path

from minga.errors import InputError
from minga.faults import quote, suggest

EXAMPLES = Path(__file__).parent.parent / "examples"


def example_names() -> list[str]:
    """The names that `load_scenario` takes in place of a path."""
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def example_path(name: str) -> Path:
    """The file of a bundled example."""
    if name not in example_names():
        raise InputError(f"There is no example {quote(name)}. {suggest(name, example_names())}")
    return EXAMPLES / f"{name}.yaml"
