"""Writes the CSV files, the summary and the report of a dispatch or a power flow."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from minga.central.page import render_point
from minga.central.rows import BusResult, DeviceResult, LineResult, OperatingPoint
from minga.launch.folder import prepare_folder
from minga.results.files import SUMMARY_NAME, plain_rows, write_csv, write_file, write_json
from minga.results.model import REPORT_NAME
from minga_dispatch.failures import Limit

SUMMARY_FORMAT = 1

_TABLES = {
    "dispatch.csv": (DeviceResult, "devices"),
    "buses.csv": (BusResult, "buses"),
    "lines.csv": (LineResult, "lines"),
    "limits.csv": (Limit, "limits"),
    "violations.csv": (Limit, "violations"),
}
_MONEY_NAME = "money.csv"
_NAMES = (*_TABLES, _MONEY_NAME)


def require_unused(folder: Path) -> None:
    """Refuse a folder that holds results, before the work of solving."""
    if folder.exists():
        prepare_folder(folder, False, _NAMES)


def write_point(point: OperatingPoint, folder: Path, overwrite: bool) -> OperatingPoint:
    page = render_point(point)
    folder = prepare_folder(folder, overwrite, _NAMES).parent
    for name, (kind, table) in _TABLES.items():
        write_csv(folder / name, partial(plain_rows, kind, getattr(point, table)))
    if (money := point.money) is not None:
        write_csv(folder / _MONEY_NAME, partial(plain_rows, type(money), [money]))
    write_file(folder / REPORT_NAME, page.encode())
    write_json(folder / SUMMARY_NAME, _summary(point))
    return replace(point, directory=folder)


def _summary(point: OperatingPoint) -> dict[str, Any]:
    names = ("name", "model", "interval", "power_unit", "currency", "losses", "iterations")
    return {
        **{"format": SUMMARY_FORMAT, "status": "done", "warnings": point.warnings},
        **{name: getattr(point, name) for name in names},
        **(asdict(point.money) if point.money else {}),
        "price": _extremes(point.prices),
        "voltage": _extremes(point.voltages),
        "max_loading": max((r.loading for r in point.lines if r.loading is not None), default=None),
        "violations": len(point.violations),
    }


def _extremes(by_bus: dict[str, float]) -> dict[str, float] | None:
    return {"lowest": min(by_bus.values()), "highest": max(by_bus.values())} if by_bus else None
