"""A run with every core in this process, and no broker."""

import secrets
from pathlib import Path

from minga.errors import RunError
from minga.launch.progress import Listener
from minga.launch.run_config import RunConfig
from minga.record.ledger import Ledger
from minga.record.process import Recorders
from minga_agent.process import assemble
from minga_broker.core import Core, CoreError
from minga_broker.runtime.local import run_locally
from minga_plant.study import StudyPlant


def run_in_process(run_config: RunConfig, ledger_path: Path, listener: Listener) -> None:
    listener.started(run_config.info, "Everything runs in this process, with no broker.")
    with Ledger(ledger_path, run_config.info) as ledger:
        recorders = Recorders(ledger, lambda tally, _: listener.advanced(tally))
        cores = [
            assemble(run_config.public.for_agent(*each)) for each in run_config.participants.items()
        ]
        market: list[Core] = [recorders.market, *(own.trader for own in cores)]
        market += [own.planner for own in cores if own.planner]
        market += _network(run_config)
        field: list[Core] = [own.site for own in cores if own.site]
        if run_config.plant and recorders.field:
            field += [recorders.field, StudyPlant(run_config.plant, secrets.token_hex(8))]
        try:
            run_locally([market, field], lambda: recorders.finished)
        except CoreError as error:
            raise RunError(str(error)) from None


def _network(run_config: RunConfig) -> list[Core]:
    if run_config.network is None:
        return []
    from minga.network.process import assemble_network  # only now are its solvers loaded

    return assemble_network(run_config.network).on_market
