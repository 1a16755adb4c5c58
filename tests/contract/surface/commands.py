"""Commands, with their arguments and flags, and the environment's variables."""

import inspect
import re
from pathlib import Path

import typer.main

from contract.pinning import Pin
from contract.surface.types import alternatives
from minga.cli import app

CLONE = Path(__file__).parents[3]


def commands():
    yield from _command("minga", typer.main.get_command(app))
    for source in CLONE.glob("*/minga*/**/*.py"):
        for variable in re.findall(r'"(MINGA_[A-Z_]+)"', source.read_text(encoding="utf-8")):
            yield Pin(f"${variable}", ["variable"])


def _command(name, command):
    yield Pin(name, ["command"])
    declared = inspect.signature(command.callback, eval_str=True).parameters
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        facts = [kind for kind in alternatives(declared[each.name].annotation) if kind != "None"]
        facts += [] if each.required else ["optional"]
        facts += [] if each.default is None else [f"default {each.default}"]
        facts += [f"or ${each.envvar}"] if each.envvar else []
        spellings = [*each.opts, *each.secondary_opts]
        for word in [f"<{arguments.index(each) + 1}>"] if each in arguments else spellings:
            yield Pin(f"{name} {word}", facts, name if each.required else None)
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", subcommand)
