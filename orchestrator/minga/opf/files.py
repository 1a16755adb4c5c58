"""Writes the CSV files, the summary and the report of a dispatch or a power flow."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from minga.opf.page import render_point
from minga.output.writing import plain_rows, write_outputs
from minga.results.folder import check_folder, prepare_folder
from minga.results.operating_point import BusResult, DeviceResult, LineResult, OperatingPoint
from minga_dispatch.failures import Island, Limit

_TABLES = {
    "dispatch.csv": (DeviceResult, "devices"),
    "buses.csv": (BusResult, "named_buses"),
    "lines.csv": (LineResult, "lines"),
    "limits.csv": (Limit, "limits"),
    "violations.csv": (Limit, "violations"),
}
_MONEY_NAME = "money.csv"
_NAMES = (*_TABLES, _MONEY_NAME)


def require_unused(folder: Path, overwrite: bool) -> None:
    check_folder(folder, overwrite, _NAMES)


def write_point(point: OperatingPoint, folder: Path, overwrite: bool) -> OperatingPoint:
    page = render_point(point)
    tables = {name: plain_rows(kind, getattr(point, it)) for name, (kind, it) in _TABLES.items()}
    if (money := point.money) is not None:
        tables[_MONEY_NAME] = plain_rows(type(money), [money])
    folder = prepare_folder(folder, overwrite, _NAMES).parent
    write_outputs(folder, tables, page, _summary(point))
    return replace(point, directory=folder)


def _summary(point: OperatingPoint) -> dict[str, Any]:
    names = ("name", "model", "interval", "power_unit", "currency", "losses", "iterations")
    return {
        "status": "done",
        "warnings": point.warnings,
        **{name: getattr(point, name) for name in names},
        **(asdict(point.money) if point.money else {}),
        "price": _extremes(point.prices),
        "voltage": _extremes(point.voltages),
        "max_loading": max((r.loading for r in point.lines if r.loading is not None), default=None),
        "violations": len(point.violations),
        **({"unsupplied": list(map(_section, point.unsupplied))} if point.unsupplied else {}),
    }


def _section(island: Island) -> dict[str, Any]:
    return {"buses": list(island.buses), "demand": island.demand}


def _extremes(by_bus: dict[str, float]) -> dict[str, float] | None:
    return {"lowest": min(by_bus.values()), "highest": max(by_bus.values())} if by_bus else None
