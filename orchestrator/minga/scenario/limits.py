"""Bounds on what is read. They lie far above real use and keep a stray file from filling memory."""

FILE_BYTES = 64 * 2**20
"""Size of a scenario file, and of each profile file."""

DEPTH = 32
"""Levels of nesting. The deepest field of a scenario is at about the tenth."""

VALUES = 10_000_000
"""Values in a scenario once its aliases are expanded, and likewise in its profile files."""

HEADER_ROW = 200
"""The last row of a profile file that may be its header."""
