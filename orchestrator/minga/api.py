"""Running a scenario from Python. It needs no event loop, so it works in a notebook too."""

import os
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

from minga.audit.reading import read_period
from minga.audit.stored import forget_reload, stored_form
from minga.commitment.following import follow_plan
from minga.commitment.intervals import resampled
from minga.commitment.plan import PlanSource, read_plan
from minga.errors import InputError, RunError
from minga.hindsight import keep_central_plan, plan_seconds
from minga.launch.buses import Brokers
from minga.launch.in_process import run_in_process
from minga.launch.processes import Launcher, LaunchOptions
from minga.launch.progress import Listener
from minga.launch.relay import Relay
from minga.launch.run_config import RunConfig, make_run_config
from minga.output.writing import write_file
from minga.report.writing import write_up
from minga.results import Results
from minga.results.files import SCENARIO_NAME, UNPLANNED_NAME
from minga.results.folder import prepare_elsewhere, prepare_folder
from minga.results.period import PeriodChoice
from minga.scenario import Scenario, load_scenario, with_method
from minga_agent.market.settings import MethodName
from minga_broker.launch.loopback import BrokerKind

_OWN_BROKERS: dict[str, BrokerKind] = {"mosquitto": "mosquitto", "amqtt": "amqtt"}


def run(
    scenario: Scenario | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    in_process: bool = False,
    method: MethodName | None = None,
    broker: str | Sequence[str] = (),
    field_broker: str | Sequence[str] = (),
    processes: int | None = None,
    commitment: PlanSource | None = None,
    reduction: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    ca_file: str | os.PathLike[str] | None = None,
    allow_plain_text: bool = False,
    cert_file: str | os.PathLike[str] | None = None,
    key_file: str | os.PathLike[str] | None = None,
    keep_alive: str | int | None = None,
    client_id_prefix: str | None = None,
    mqtt_version: str | None = None,
    plan_time_limit: float | str | None = "10s",
) -> Results:
    """Clear every interval, run every study, write the files and return the results.

    `scenario` is a `Scenario`, a file or a bundled example's name. `out` is a new temporary
    folder if absent. `broker` is one or more URLs, or `"mosquitto"` or `"amqtt"` to choose the
    kind that is started. `commitment` is a plan or its folder, which the market and the plant
    then respect, and `reduction` an accepted offer of demand response, which lowers its loads.
    `ca_file` and the keywords after it say how to connect, as the flags of the same names do.
    `plan_time_limit` bounds the search for the central plan that the run is compared with, and
    `None` leaves it out. Raises `InputError` for bad input and `RunError` for a failed run.
    """
    brokers = Brokers(
        _listed(broker),
        _listed(field_broker),
        ca_file=_path(ca_file),
        allow_plain_text=allow_plain_text,
        cert_file=_path(cert_file),
        key_file=_path(key_file),
        keep_alive=keep_alive,
        client_id_prefix=client_id_prefix,
        mqtt_version=mqtt_version,
    )
    launch = choose_launch(brokers, processes, in_process)
    loaded, unplanned = with_day_ahead(_scenario(scenario), commitment, reduction)
    return execute(
        loaded,
        _path(out),
        launch,
        method=method,
        overwrite=overwrite,
        unplanned=unplanned,
        plan_time_limit=plan_time_limit,
    )


def with_day_ahead(
    scenario: Scenario,
    commitment: PlanSource | None,
    reduction: str | os.PathLike[str] | None,
    live: bool = False,
) -> tuple[Scenario, Scenario | None]:
    """The scenario under what was settled the day before. A plan is made for the lowered loads.

    If it follows a plan, the second is the same without the plan.
    """
    if reduction is not None:
        from minga.demand_response import apply_offer

        scenario = apply_offer(scenario, reduction, live=live)
    if commitment is None:
        return scenario, None
    plan = read_plan(commitment)
    return follow_plan(scenario, plan), resampled(scenario, plan.interval_seconds, plan.resample)


def choose_launch(
    brokers: Brokers, processes: int | None, in_process: bool
) -> LaunchOptions | None:
    """How to launch the processes, or None for none."""
    if in_process and (brokers.market or brokers.field or processes):
        raise InputError("--in-process uses no broker and no other process. Leave one of them out.")
    if kind := _OWN_BROKERS.get(",".join(brokers.market)):
        return LaunchOptions(replace(brokers, market=()), kind, processes)
    return None if in_process else LaunchOptions(brokers, "auto", processes)


def execute(
    scenario: Scenario,
    folder: Path | None,
    launch: LaunchOptions | None,
    *,
    method: str | None = None,
    overwrite: bool = False,
    unplanned: Scenario | None = None,
    plan_time_limit: float | str | None = None,
    listener: Listener | None = None,
    live_until: threading.Event | None = None,
    watched: Callable[[RunConfig, Path], AbstractContextManager[Relay]] | None = None,
) -> Results:
    """`run`, with what only the command line needs. A live run goes on until its event is set.

    `watched` gives it the reloads of its scenario.
    """
    seconds = plan_seconds(plan_time_limit)
    run_config = make_run_config(
        with_method(scenario, method) if method else scenario, live_until is not None
    )
    if launch is not None:
        launch.check(run_config)
    elif run_config.info.live:
        raise InputError("--live runs separate processes. Leave out --in-process.")
    ledger = prepare_folder(folder or Path(tempfile.mkdtemp(prefix="minga-results-")), overwrite)
    forget_reload(ledger.parent)
    if scenario.market.mechanism == "p2p":
        write_file(ledger.parent / SCENARIO_NAME, stored_form(scenario))
        if unplanned is not None:
            write_file(ledger.parent / UNPLANNED_NAME, stored_form(unplanned))
    if launch is None:
        run_in_process(run_config, ledger, listener or Listener())
    else:
        stop = live_until or threading.Event()
        with watched(run_config, ledger.parent) if watched else nullcontext() as relay:
            Launcher(run_config, launch, listener or Listener(), stop, relay).run(ledger)
    if not ledger.exists():
        raise RunError("The run was stopped before anything was recorded.")
    results = report_on(ledger.parent, seconds)
    if results.failures:
        raise RunError("\n".join(results.failures), results)
    return results


def report_on(
    folder: Path, seconds: float | None, choice: PeriodChoice | None = None, out: Path | None = None
) -> Results:
    """Write a run's files, after solving its central plan if that is given any time."""
    results = read_period(folder, choice or PeriodChoice(), out)
    if results._period is None:
        keep_central_plan(results, seconds)
    elif seconds is not None:
        raise InputError("A central plan is made for a whole run. Leave out --plan-time-limit.")
    if results.report.parent != results.directory:
        prepare_elsewhere(results.report.parent, is_named=out is not None)
    return write_up(results)


def _scenario(given: Scenario | str | os.PathLike[str]) -> Scenario:
    if isinstance(given, Mapping):
        raise InputError("A dict is no scenario yet. Pass it through minga.parse_scenario first.")
    return given if isinstance(given, Scenario) else load_scenario(given)


def _path(given: str | os.PathLike[str] | None) -> Path | None:
    return None if given is None else Path(given)


def _listed(urls: str | Sequence[str]) -> Sequence[str]:
    return [urls] if isinstance(urls, str) else urls
