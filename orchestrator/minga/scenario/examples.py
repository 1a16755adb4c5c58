"""The scenarios that ship with Minga, and the starter that a user edits."""

import os
from pathlib import Path

from minga.errors import InputError
from minga.scenario.faults import quote, suggest
from minga.scenario.schema import schema_text

_FOLDER = Path(__file__).parent.parent / "examples"
_STARTER = ("scenario.yaml", "profiles.csv")


def example_names() -> list[str]:
    """The names that `load_scenario` takes in place of a path."""
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def example_path(name: str) -> Path:
    """The file of a bundled example."""
    if name not in example_names():
        raise InputError(f"There is no example {quote(name)}. {suggest(name, example_names())}")
    return _FOLDER / f"{name}.yaml"


def write_starter(directory: str | os.PathLike[str]) -> Path:
    """Write a commented scenario, its profiles and the schema, and return the scenario's path."""
    folder = Path(directory)
    contents = {name: (_FOLDER / "starter" / name).read_bytes() for name in _STARTER}
    contents["scenario.schema.json"] = schema_text().encode()
    for name in contents:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} already exists. Choose another folder, or move that file away."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            with (folder / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder} ({error.strerror}). Choose a folder that you may write to."
        ) from None
    return folder / _STARTER[0]
