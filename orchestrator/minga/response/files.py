"""Writes a solved request's folder: its offer, its CSV files, its summary and its report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from minga.launch.folder import prepare_folder
from minga.response.offer import OFFER_NAME
from minga.response.report import render_reduction
from minga.response.result import CallRow, CustomerRow, HourRow, Reduction
from minga.response.voltages import BusVoltage, VoltageCheck
from minga.results.files import SUMMARY_NAME, plain_rows, write_csv, write_file, write_json
from minga.results.model import REPORT_NAME

SUMMARY_FORMAT = 1

# None is named customers.csv, which the table beside a request is likely to be.
_TABLES = {
    "hours.csv": (HourRow, "hours"),
    "calls.csv": (CallRow, "calls"),
    "costs.csv": (CustomerRow, "customers"),
}
_VOLTAGES_NAME = "voltages.csv"
_NAMES = (OFFER_NAME, *_TABLES, _VOLTAGES_NAME)


def require_unused(folder: Path) -> None:
    """Refuse a folder that holds results or cannot be written, before the work of solving."""
    prepare_folder(folder, False, _NAMES)


def write_reduction(result: Reduction, folder: Path, overwrite: bool) -> Reduction:
    page = render_reduction(result)
    prepare_folder(folder, overwrite, _NAMES)
    write_file(folder / OFFER_NAME, result.offer.text().encode())
    for name, (kind, table) in _TABLES.items():
        write_csv(folder / name, partial(plain_rows, kind, getattr(result, table)))
    if result.check:
        write_csv(folder / _VOLTAGES_NAME, partial(_voltage_rows, result.check))
    write_file(folder / REPORT_NAME, page.encode())
    write_json(folder / SUMMARY_NAME, _summary(result))
    return replace(result, directory=folder)


def _voltage_rows(check: VoltageCheck) -> Iterator[Sequence[object]]:
    yield list(BusVoltage.model_fields)
    for row in check.voltages:
        yield [int(value) if isinstance(value, bool) else value for _, value in row]


def _summary(result: Reduction) -> dict[str, Any]:
    return {
        **{"format": SUMMARY_FORMAT, "status": result.status, "warnings": result.warnings},
        **result.offer.model_dump(mode="json", include={"name", "day", "power_unit", "currency"}),
        **{"cost": result.cost, "gap": result.gap, "timed_out": result.timed_out},
        "requested": sum(result.offer.request),
        "covered": result.energy,
        "shortfall": sum(result.short_hours.values(), 0.0),
        "short_hours": list(result.short_hours),
        "customers": len(result.customers),
        "customers_called": len(result.offer.customers),
        "voltages_clear": result.check.is_clear if result.check else None,
    }
