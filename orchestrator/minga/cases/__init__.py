"""Scenarios, MATPOWER cases and pandapower networks, each read as one moment of a grid.

Nothing here needs the extra `dispatch`, and nothing in a file is ever run.
"""

from minga.cases.reading import Source, read_case

__all__ = ["Source", "read_case"]
