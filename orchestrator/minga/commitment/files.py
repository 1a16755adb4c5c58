"""Writes a plan's folder: the plan itself, its CSV files, its summary and its report."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from minga.commitment import figures
from minga.commitment.charts import run_info, sections
from minga.commitment.plan import PLAN_NAME, CommitmentPlan, PlannedInterval
from minga.output.page import Page, render_page
from minga.output.wording import count, duration
from minga.output.writing import Rows, plain_rows, write_file, write_outputs
from minga.results.folder import check_folder, prepare_folder

_NAMES = (PLAN_NAME, "units.csv")
_DEVICE_COLUMNS = (
    *("on", "started", "reserve_up", "reserve_down", "unserved", "curtailed", "soc"),
    *("running_cost", "start_cost", "spilled", "litres", "wear_cost"),
)


def require_unused(folder: Path, overwrite: bool) -> None:
    check_folder(folder, overwrite, _NAMES)


def write_plan(plan: CommitmentPlan, folder: Path, overwrite: bool) -> CommitmentPlan:
    page, units = _render(plan), [figures.unit_totals(plan, it) for it in figures.generators(plan)]
    folder = prepare_folder(folder, overwrite, _NAMES).parent
    stored = plan.model_dump_json(exclude=None if plan.network else {"network"})
    write_file(folder / PLAN_NAME, stored.encode() + b"\n")
    tables = {
        "intervals.csv": _interval_rows(plan),
        "dispatch.csv": _dispatch_rows(plan),
        "units.csv": plain_rows(figures.UnitTotals, units),
    }
    write_outputs(folder, tables, page, _summary(plan))
    return plan.model_copy(update={"directory": folder})


def _interval_rows(plan: CommitmentPlan) -> Rows:
    info, columns = run_info(plan), list(PlannedInterval.model_fields)[1:]
    flows = dict(plan.network.series()) if plan.network else {}
    yield "interval", "start", *columns, *flows
    for at, row in enumerate(plan.intervals):
        cells = *(getattr(row, it) for it in columns), *(it[at] for it in flows.values())
        yield row.interval, info.start_of(row.interval), *cells


def _dispatch_rows(plan: CommitmentPlan) -> Rows:
    yield "interval", "participant", "device", "power", "price", "type", *_DEVICE_COLUMNS
    for at in range(len(plan.intervals)):
        for it in plan.devices.values():
            cells = (each[at] if (each := getattr(it, name)) else None for name in _DEVICE_COLUMNS)
            price = plan.price_at(it.participant, at)
            yield at, it.participant, it.device, it.power[at], price, it.type, *cells


def _figures(plan: CommitmentPlan) -> dict[str, Any]:
    names = ("termination", "gap", "objective", "bound", "linearisation_error", "seconds")
    return {
        **asdict(figures.totals_of(plan)),
        **{name: getattr(plan, name) for name in (*names, "interval_seconds")},
        "intervals": len(plan.intervals),
        **({"losses": figures.energy_lost(plan)} if plan.network else {}),
    }


def _summary(plan: CommitmentPlan) -> dict[str, Any]:
    return {
        "status": "done",
        "warnings": figures.remarks(plan),
        **plan.model_dump(include={"name", "power_unit", "currency", "replanned_from", "outages"}),
        **_figures(plan),
        "comparisons": {name: _figures(other) for name, other in plan.comparisons.items()},
    }


def _render(plan: CommitmentPlan) -> str:
    outline = [
        "unit commitment",
        count(len(figures.generators(plan)), "generator"),
        f"{count(len(plan.intervals), 'interval')} of {duration(plan.interval_seconds)}",
    ]
    return render_page(
        Page(
            title=plan.name,
            status="done",
            outline=outline,
            key_figures=list(figures.key_figures(plan)),
            sections=sections(plan),
            warnings=figures.remarks(plan),
        )
    )
