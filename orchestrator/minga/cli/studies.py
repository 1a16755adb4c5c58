"""The commands that take a scenario from its file to its report."""

import signal
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from minga.cli import proofs
from minga.cli.commit import Reduction
from minga.cli.options import (
    Overwrite,
    PlanTimeLimit,
    ScenarioFile,
    with_brokers,
)
from minga.cli.periods import From, Month, Timezone, To

if TYPE_CHECKING:
    from minga.launch.buses import Brokers

commands = typer.Typer()
commands.add_typer(proofs.commands)


@commands.command()
def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the results go.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Run Puerto Carreño with one short study, and say where the report is."""
    from minga.results.folder import unused_folder
    from minga.scenario import example_path

    out = out or unused_folder("minga-demo")
    run(scenario=str(example_path("demo")), out=out, overwrite=overwrite)


@commands.command()
def init(directory: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a commented scenario to edit."""
    import shlex

    from minga.scenario import write_starter

    path = write_starter(directory)
    quoted, out = shlex.quote(str(path)), shlex.quote(str(directory / "results"))
    print(f"Wrote {path}. Edit it, then:\n  minga check {quoted}\n  minga run {quoted} --out {out}")


@commands.command()
def generate(
    participants: Annotated[int, typer.Argument(metavar="N", help="How many participants.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="SCENARIO", help="The file to write. [default: market-N.yaml]"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Picks one of the possible markets.")] = 0,
    mesh: Annotated[
        int, typer.Option(metavar="DEGREE", min=2, help="Neighbours of each participant.")
    ] = 6,
    full: Annotated[bool, typer.Option("--full", help="Use a full graph, and no mesh.")] = False,
    intervals: Annotated[int, typer.Option(min=1, help="How many hours, from noon.")] = 1,
    overwrite: Overwrite = False,
) -> None:
    """Write a made-up market of N participants."""
    import shlex

    from minga.scenario.synthetic import synthetic_market

    out, degree = out or Path(f"market-{participants}.yaml"), None if full else mesh
    synthetic_market(
        participants, out, seed=seed, mesh=degree, intervals=intervals, overwrite=overwrite
    )
    print(f"Wrote {out}. Its market runs with:\n  minga run {shlex.quote(str(out))} --in-process")


@commands.command()
def check(
    scenario: ScenarioFile,
    everything: Annotated[
        bool, typer.Option("--all", help="Do not shorten a long list of faults or notes.")
    ] = False,
) -> None:
    """List every fault of a scenario, with its line and remedy."""
    from minga.errors import InputError
    from minga.scenario import ScenarioError, describe, load_scenario
    from minga.scenario.profile_summary import profile_lines

    try:
        loaded = load_scenario(scenario)
    except ScenarioError as error:
        raise InputError(error.in_full() if everything else str(error)) from None
    print(describe(loaded, most_notes=None) if everything else describe(loaded))
    for line in profile_lines(loaded, everything):
        print(line)


@commands.command()
def schema() -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    from minga.scenario.schema import schema_text

    print(schema_text(), end="")


@commands.command()
@with_brokers
def run(
    brokers: "Brokers",
    scenario: ScenarioFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path(
        "results"
    ),
    method: Annotated[
        Literal["adaptive", "relaxed"] | None, typer.Option(help="Instead of the scenario's.")
    ] = None,
    in_process: Annotated[
        bool, typer.Option("--in-process", help="Use one process and no broker.")
    ] = False,
    processes: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Share N processes among the participants."),
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Follow the wall clock, and edits, until stopped.")
    ] = False,
    commitment: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A plan from `minga commit`, to follow.")
    ] = None,
    reduction: Reduction = None,
    overwrite: Overwrite = False,
    plan_time_limit: PlanTimeLimit = "10s",
) -> None:
    """Run a scenario, with one process for each participant.

    Without --broker it starts Mosquitto if that is installed, else the embedded amqtt.
    `--broker mosquitto` or `--broker amqtt` chooses.
    """
    from contextlib import nullcontext

    from minga.api import choose_launch, execute, with_day_ahead
    from minga.cli.display import Display, show_results
    from minga.errors import RunError
    from minga.live.reload.hangup import Hangups
    from minga.live.reload.run import LiveScenario
    from minga.scenario import Scenario, load_scenario, with_method
    from minga.scenario.summary import note_lines
    from minga.tabular.reads import recording_reads
    from minga_broker.runtime.service import stopping_on_signals

    def load() -> tuple[Scenario, Scenario | None]:
        planned, bare = with_day_ahead(load_scenario(scenario), commitment, reduction, live)
        return with_method(planned, method) if method and live else planned, bare

    launch, hangups = choose_launch(brokers, processes, in_process), Hangups()
    with hangups.caught() if live else nullcontext(), recording_reads() as reads:
        loaded, unplanned = load()
    files = LiveScenario(lambda: load()[0], loaded, reads, hangups)
    for line in note_lines(loaded):
        typer.echo(line, err=True)
    stop = threading.Event() if live else None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            hangups.caught() if live else nullcontext(),
            Display() as display,
            stopping_on_signals(stop) if stop else nullcontext(),
        ):
            results = execute(
                loaded,
                out,
                launch,
                method=method,
                overwrite=overwrite,
                unplanned=unplanned,
                plan_time_limit=plan_time_limit,
                listener=display,
                live_until=stop,
                watched=files.watched if live else None,
            )
    except RunError as error:
        if error.results is not None:
            show_results(error.results)
        raise
    except KeyboardInterrupt:
        typer.echo(f"Stopped. `minga report {out}` writes up what was recorded.", err=True)
        raise typer.Exit(130) from None
    show_results(results)


@commands.command()
def report(
    directory: Annotated[Path, typer.Argument(metavar="DIR")],
    plan_time_limit: PlanTimeLimit = "off",
    month: Month = None,
    start: From = None,
    end: To = None,
    timezone: Timezone = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new folder. [default: DIR, or DIR/periods/PERIOD]"),
    ] = None,
) -> None:
    """Write a run's CSV files and report again from its ledger, or those of a billing period.

    The central plan that is kept there is solved again only with a --plan-time-limit.
    """
    from minga.api import report_on
    from minga.cli.display import show_results
    from minga.hindsight import plan_seconds
    from minga.results.period import PeriodChoice

    choice = PeriodChoice(month, start, end, timezone)
    results = report_on(directory, plan_seconds(plan_time_limit), choice, out)
    show_results(results)
    for failure in results.failures:
        typer.echo(failure, err=True)
