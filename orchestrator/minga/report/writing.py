"""Writes the CSV files, the summary and the report of a run."""

from os import PathLike
from pathlib import Path

from minga.audit.reading import read_results
from minga.output.writing import write_outputs
from minga.results.files import CSV_FILES, summary_json
from minga.results.model import Results
from minga.results.totals import add_up
from minga_broker.runtime.garbage import rare_collections

LARGEST_AT_STOP = 500_000_000
"""Bytes of a ledger that is reported on well within the time that a stopping service is given."""


def write_results(directory: str | PathLike[str]) -> Results:
    """Make every result file from a run's ledger. A reader never sees half of one."""
    return write_up(read_results(directory))


def report_at_stop(ledger: Path) -> str:
    """Write a recorder's results unless that would hold up its stop, and say which it was."""
    if ledger.is_file() and ledger.stat().st_size > LARGEST_AT_STOP:
        return (
            f"No new report was written, since {ledger} is too large to read while stopping. "
            "Run `minga report` on its folder, with --month for one month."
        )
    return f"Report: {write_results(ledger.parent).report}"


@rare_collections()
def write_up(results: Results) -> Results:
    from minga.report.run import render_report  # its libraries are slow to load

    totals = add_up(results)
    tables = {file.name: file.rows(results) for file in CSV_FILES if file.applies(results)}
    page = render_report(results, totals)
    write_outputs(results.report.parent, tables, page, summary_json(results, totals))
    return results
