"""The commented scenario that a user starts from."""

import os
from pathlib import Path

from minga.errors import InputError
from minga.scenario.examples import EXAMPLES
from minga.scenario.schema import schema_text

_STARTER = ("scenario.yaml", "profiles.csv")


def write_starter(directory: str | os.PathLike[str]) -> Path:
    """Write a commented scenario, its profiles and the schema, and return the scenario's path."""
    folder = Path(directory)
    contents = {name: (EXAMPLES / "starter" / name).read_bytes() for name in _STARTER}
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
