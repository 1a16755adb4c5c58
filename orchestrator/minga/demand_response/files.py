"""Writes a solved request's folder: its offer, its CSV files, its summary and its report."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from minga.demand_response.offer import OFFER_NAME
from minga.demand_response.report import render_reduction
from minga.demand_response.result import CallRow, CustomerRow, HourRow, Reduction
from minga.demand_response.voltages import BusVoltage, VoltageCheck
from minga.output.writing import Rows, plain_rows, write_file, write_outputs
from minga.results.folder import check_folder, prepare_folder

# None is named customers.csv, which the table beside a request is likely to be.
_TABLES = {
    "hours.csv": (HourRow, "hours"),
    "calls.csv": (CallRow, "calls"),
    "costs.csv": (CustomerRow, "customers"),
}
_VOLTAGES_NAME = "voltages.csv"
_NAMES = (OFFER_NAME, *_TABLES, _VOLTAGES_NAME)


def require_unused(folder: Path, overwrite: bool) -> None:
    check_folder(folder, overwrite, _NAMES)


def write_reduction(result: Reduction, folder: Path, overwrite: bool) -> Reduction:
    page = render_reduction(result)
    tables = {name: plain_rows(kind, getattr(result, it)) for name, (kind, it) in _TABLES.items()}
    if result.check:
        tables[_VOLTAGES_NAME] = _voltage_rows(result.check)
    folder = prepare_folder(folder, overwrite, _NAMES).parent
    write_file(folder / OFFER_NAME, result.offer.text().encode())
    write_outputs(folder, tables, page, _summary(result))
    return replace(result, directory=folder)


def _voltage_rows(check: VoltageCheck) -> Rows:
    yield list(BusVoltage.model_fields)
    for row in check.voltages:
        yield [value for _, value in row]


def _summary(result: Reduction) -> dict[str, Any]:
    return {
        "status": result.status,
        "warnings": result.warnings,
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
