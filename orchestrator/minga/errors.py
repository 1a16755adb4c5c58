"""The errors that Minga raises on purpose. Each message says where, and what to do."""


class MingaError(Exception):
    """Any error of Minga's own."""


class InputError(MingaError):
    """Something the user gave is wrong. Commands exit with 2."""


class RunError(MingaError):
    """The input was sound, but the run failed. Commands exit with 1."""
