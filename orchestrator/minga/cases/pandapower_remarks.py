"""What a reader of the results should know about a pandapower file's transformers and controls."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from minga.cases.pandapower_branches import ignored_taps
from minga.cases.pandapower_tables import Row
from minga.cases.pandapower_windings import has_tap_that_pandapower_drops
from minga.output.wording import listing

NOT_RUN = ("controller", "protection")


def remarks(tables: Mapping[str, list[Row]]) -> Iterator[str]:
    def active(*names: str) -> list[Row]:
        return [row for name in names for row in tables.get(name, ()) if row.in_service]

    if rows := active(*NOT_RUN):
        yield (
            f"Not run, as in pandapower's runpp by default: {_listed(rows)}. Taps, switches and "
            "set-points stay where the file has them. To see where controllers leave them, save "
            "the network after runpp(net, run_control=True)."
        )
    yield from _taps(active("trafo", "trafo3w"))
    if rows := active("trafo3w"):
        yield (
            f"Three windings: {_listed(rows)}. As in pandapower, each winding is a branch to a "
            "star point, and one winding has all the iron losses."
        )
    if dropped := list(filter(has_tap_that_pandapower_drops, rows)):
        yield (
            f"The tap at the star point of {_listed(dropped)} is applied. pandapower ignores it "
            "while tap_step_degree is empty. Set that to 0, and the two agree."
        )


def _taps(transformers: list[Row]) -> Iterator[str]:
    lacking = defaultdict(list)
    for row in transformers:
        for columns in ignored_taps(row):
            lacking[columns].append(row)
    for columns, rows in lacking.items():
        yield (
            f"The tap position of {_listed(rows)} is ignored, as in pandapower, since there is no "
            f"{columns}. Fill that in for the tap to count."
        )


def _listed(rows: list[Row]) -> str:
    return listing(list(map(str, rows)))
