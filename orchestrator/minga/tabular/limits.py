"""Bounds on what is read. They lie far above real use and keep a stray file from filling memory."""

FILE_BYTES = 64 * 2**20
"""Size of a scenario file."""

TABLE_BYTES = 256 * 2**20
"""Size of each CSV file or workbook."""

UNPACKED_BYTES = 256 * 2**20
"""Size of a workbook once it is unpacked."""

DEPTH = 32
"""Levels of nesting. The deepest field of a scenario is at about the tenth."""

VALUES = 10_000_000
"""Values in a scenario once its aliases are expanded, in its profiles, and in each file."""

ROWS = 2_000_000
"""Rows of a CSV file, and steps of one profile."""

PICKED_CELLS = 40_000_000
"""Cells of a file that is read through `where`, which is held more tightly."""

HEADER_ROW = 200
"""The last row of a table that may be its header."""
