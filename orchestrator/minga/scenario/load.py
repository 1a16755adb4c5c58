"""From a file, or from plain Python data, to a checked scenario."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from minga.faults import Fault, Place, ScenarioError, UnreadableError, listing, nearest
from minga.scenario.assembly import Assembly
from minga.scenario.document import placed, read_document
from minga.scenario.examples import example_names, example_path
from minga.scenario.model import Scenario
from minga.scenario.partial_validation import PartialValidation
from minga.scenario.sections import refuse_newer_format

_FAULTS_IN_A_LIST = 3
_AGENTS_FILES = ("minga.yaml", "rules.json")
_OTHER_KINDS = {
    ".m": ("a MATPOWER case", "Turn it into one with `minga convert`"),
    ".csv": ("a table", "Name it in a scenario, as the one from `minga init DIR` does"),
}


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file, or the bundled example that a bare name stands for.

    Raises `ScenarioError` with every fault found, in the order of their lines.
    """
    file = _find(os.fspath(path))
    _refuse_other_kinds(file)
    document, faults = read_document(file)
    try:
        scenario = parse_scenario(document, file.parent)  # type: ignore[arg-type]
    except ScenarioError as error:
        faults += error.faults
    if faults:
        raise placed(faults, file, document)
    return scenario


def parse_scenario(mapping: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Scenario:
    """Check a scenario given as dicts and lists. Profile files are relative to `folder`."""
    _check_outline(mapping)
    assembly = Assembly(Path(folder))
    try:
        data = assembly.run(mapping)
    except UnreadableError as error:
        raise ScenarioError([Fault((), error.problem, error.remedy)]) from None
    preparation = assembly.preparation
    validation = PartialValidation(data, preparation.lost)
    draft = validation.run()
    faults = [*_once_each(preparation.faults), *_abridge(validation.faults)]
    if faults or draft is None:
        raise ScenarioError(assembly.trace(preparation.with_cell(each)) for each in faults)
    return Scenario.model_construct(draft.model_fields_set, **dict(draft))


def with_method(scenario: Scenario, method: str) -> Scenario:
    """The same scenario under another method of negotiation, checked again."""
    market = scenario.market.model_dump(exclude_unset=True) | {"method": method}
    return parse_scenario(dict(scenario) | {"market": market})


def _find(given: str) -> Path:
    path = Path(given)
    is_bare = given == path.name and not path.suffix
    # os.path answers False, where pathlib raises, for a name that the system refuses.
    if not is_bare or os.path.isfile(given):  # noqa: PTH113
        return path
    if given in example_names():
        return example_path(given)
    if os.path.exists(given):  # noqa: PTH110
        return path
    meant = nearest(given, example_names())
    remedy = f"Did you mean '{meant}'?" if meant else f"The examples are {listing(example_names())}"
    raise ScenarioError([Fault((), "there is no such file or example", remedy, given)])


def _refuse_other_kinds(file: Path) -> None:
    """Files that a newcomer takes for a scenario."""
    folder = file.parent if file.name == "devices.yaml" else file
    if all(os.path.isfile(folder / name) for name in _AGENTS_FILES):  # noqa: PTH113
        kind, remedy = "a deployed agent's", f"Check it with `minga agent {folder} --check`"
    elif (suffix := file.suffix.lower()) in _OTHER_KINDS and os.path.isfile(file):  # noqa: PTH113
        kind, remedy = _OTHER_KINDS[suffix]
    else:
        return
    raise ScenarioError([Fault((), f"this is {kind}, and no scenario", remedy, str(file))])


def _check_outline(data: object) -> None:
    """Faults after which every other message would be noise."""
    if not isinstance(data, Mapping):
        problem = "this is not a scenario, which is a mapping with the field participants"
        remedy = "Start from the one that `minga init DIR` writes"
        raise ScenarioError([Fault((), problem if data else "the scenario is empty", remedy)])
    version = str(data.get("format"))
    try:
        refuse_newer_format(int(version) if version.isdecimal() and len(version) < 20 else None)
    except ValueError as error:
        problem, _, remedy = str(error).partition(". ")
        raise ScenarioError([Fault(("format",), problem, remedy)]) from None


def _once_each(faults: list[Fault]) -> Iterator[Fault]:
    """A fault of a file is told once, however many profiles come from it."""
    seen = set()
    for fault in faults:
        if not fault.is_shared or (fault.problem, fault.remedy) not in seen:
            seen.add((fault.problem, fault.remedy))
            yield fault


def _abridge(faults: list[Fault]) -> Iterator[Fault]:
    """A profile of the wrong sign is one mistake, not a year's worth."""
    totals = Counter(key for fault in faults if (key := _kind_in_list(fault)))
    seen = set()
    for fault in faults:
        key = _kind_in_list(fault)
        if key is None or totals[key] <= _FAULTS_IN_A_LIST:
            yield fault
        elif key not in seen:
            seen.add(key)
            more = f", and {totals[key] - 1:,} more values of this profile have the same fault"
            yield replace(fault, problem=fault.problem + more)


def _kind_in_list(fault: Fault) -> tuple[Place, str] | None:
    in_profile = fault.place[:1] == ("participants",) and isinstance(fault.place[-1], int)
    return (fault.place[:-1], fault.remedy) if in_profile else None
