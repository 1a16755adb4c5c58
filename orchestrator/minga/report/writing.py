"""Writes the CSV files, the summary and the report of a run."""

from os import PathLike

from minga.audit.reading import read_results
from minga.output.writing import write_outputs
from minga.results.files import CSV_FILES, summary_json
from minga.results.model import Results
from minga.results.totals import add_up
from minga_broker.runtime.garbage import rare_collections


def write_results(directory: str | PathLike[str]) -> Results:
    """Make every result file from a run's ledger. A reader never sees half of one."""
    return write_up(read_results(directory))


@rare_collections()
def write_up(results: Results) -> Results:
    from minga.report.run import render_report  # its libraries are slow to load

    totals = add_up(results)
    tables = {file.name: file.rows(results) for file in CSV_FILES if file.applies(results)}
    page = render_report(results, totals)
    write_outputs(results.report.parent, tables, page, summary_json(results, totals))
    return results
