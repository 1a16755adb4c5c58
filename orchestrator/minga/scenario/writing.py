"""Saving a scenario that Minga made, as a file for the user to edit."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from minga.errors import InputError


def save_scenario(fields: Mapping[str, Any], target: Path, comment: str, overwrite: bool) -> None:
    """Write plain dicts and lists as YAML, under one line of comment."""
    text = yaml.dump(
        fields,
        Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper),
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=200,
    )
    try:
        with contextlib.suppress(FileExistsError):  # opening then says that it is no folder
            target.parent.mkdir(parents=True)
        with target.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(f"# {comment}\n{text}")
    except FileExistsError:
        raise InputError(
            f"{target} already exists. Choose another file with --out, or pass --overwrite."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Choose another file.") from None
