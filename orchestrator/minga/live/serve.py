"""Hosting nodes in this process, with their failures turned into Minga's errors."""

import logging
from collections.abc import Sequence
from contextlib import AbstractContextManager

from minga.errors import RunError
from minga_broker.node import NodeError
from minga_broker.service import Group, Service


def log_to_standard_error() -> None:
    logging.basicConfig(
        level=logging.INFO,
        format="%(asctime)s %(levelname)s %(message)s",
        datefmt="%Y-%m-%d %H:%M:%S",
    )


def serve_until_stopped(nodes: AbstractContextManager[Sequence[Group]]) -> None:
    """Until SIGTERM or Ctrl-C. A broker that is not there is waited for."""
    log_to_standard_error()
    try:
        with nodes as groups:
            Service(groups).run()
    except NodeError as error:
        raise RunError(str(error)) from None
