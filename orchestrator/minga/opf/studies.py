"""The two studies of the public API."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

from minga.cases.reading import Source, read_case, with_loads
from minga.errors import InputError, RunError
from minga.extras import require_extra
from minga.faults import quote, suggest
from minga.opf.reasons import reason
from minga.results.operating_point import OperatingPoint
from minga_dispatch.failures import SolveError, UnsuitableError
from minga_dispatch.opf import ModelName
from minga_dispatch.opf.case import Case

Folder = str | os.PathLike[str] | None


def solve_dispatch(
    case: Source,
    out: Folder = None,
    *,
    model: ModelName | None = None,
    interval: int = 0,
    loads: Mapping[str, float | complex] | None = None,
    overwrite: bool = False,
) -> OperatingPoint:
    """Find the least-cost dispatch of one interval, and its prices.

    `case` is a `Scenario`, a bundled example's name, or a scenario, MATPOWER or pandapower file.
    `model` is `ac` if there is a network, else `limits`. `loads` is as in `solve_power_flow`.
    Files are written only if `out` names a folder. Raises `InputError` for bad input, and
    `RunError` with the cause if there is no dispatch.
    """
    if model is not None and model not in get_args(ModelName):
        raise InputError(f"There is no model {quote(model)}. {suggest(model, get_args(ModelName))}")
    require_extra("dispatch", "A dispatch")
    from minga.opf.tabulate import tabulate
    from minga_dispatch.opf.economic import economic_dispatch
    from minga_dispatch.opf.models import default_model
    from minga_dispatch.opf.topology import supplied

    moment = _prepare(case, interval, loads, out, overwrite)
    model = model or default_model(moment)
    with explained(moment, model):
        if moment.buses and not moment.obstacles and model not in ("basic", "limits"):
            moment = supplied(moment)
        point = tabulate(economic_dispatch(moment, model), model)
    return _saved(point, out, overwrite)


def solve_power_flow(
    case: Source,
    out: Folder = None,
    *,
    interval: int = 0,
    reactive_limits: bool = False,
    loads: Mapping[str, float | complex] | None = None,
    overwrite: bool = False,
) -> OperatingPoint:
    """Find the voltages and flows of one interval, by Newton-Raphson.

    `loads` replaces the fixed demand at some buses, by name: a real number keeps the bus's power
    factor, and a complex one is P + jQ. With `reactive_limits`, a bus whose sources reach theirs
    stops holding its voltage. The rest is as in `solve_dispatch`.
    """
    require_extra("dispatch", "A power flow")
    from minga.opf.tabulate import tabulate
    from minga_dispatch.opf.power_flow import power_flow, scheduled

    moment = _prepare(case, interval, loads, out, overwrite)
    if not moment.buses:
        raise InputError("A power flow needs buses and lines. Add them under `network`.")
    with explained(moment, "powerflow"):
        point = tabulate(power_flow(scheduled(moment), reactive_limits), "powerflow")
    return _saved(point, out, overwrite)


@contextmanager
def explained(case: Case, model: str) -> Iterator[None]:
    """Turns the solvers' failures into Minga's public errors."""
    try:
        yield
    except UnsuitableError as error:
        raise InputError(str(error)) from None
    except SolveError as error:
        raise RunError(reason(error, case.power_unit, model)) from None


def _prepare(
    source: Source,
    interval: int,
    loads: Mapping[str, float | complex] | None,
    out: Folder,
    overwrite: bool,
) -> Case:
    case = read_case(source, interval)
    if loads and not case.buses:
        raise InputError("`loads` is by bus, and there are none. Add them under `network`.")
    if out is not None:
        from minga.opf.files import require_unused

        require_unused(Path(out), overwrite)
    return with_loads(case, loads) if loads else case


def _saved(point: OperatingPoint, out: Folder, overwrite: bool) -> OperatingPoint:
    if out is None:
        return point
    from minga.opf.files import write_point

    return write_point(point, Path(out), overwrite)
