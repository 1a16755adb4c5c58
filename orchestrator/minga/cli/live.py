"""The commands of live operation: one process each, started in any order."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from minga.cli.options import (
    AllowPlainText,
    BrokerUrls,
    CaFile,
    FieldBrokerUrls,
    GridName,
    ScenarioFile,
)
from minga.errors import InputError

commands = typer.Typer()


@commands.command()
def agent(
    scenario: ScenarioFile,
    name: Annotated[
        list[str] | None, typer.Option("--name", metavar="NAME", help="The participant to be.")
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Its journal's folder. [default: minga-state/GRID]"),
    ] = None,
    broker: BrokerUrls = None,
    field_broker: FieldBrokerUrls = None,
    grid: GridName = None,
    ca_file: CaFile = None,
    allow_plain_text: AllowPlainText = False,
) -> None:
    """Be one participant of a live grid, until stopped."""
    from minga.launch.buses import Brokers
    from minga.live.jobs import agent_job
    from minga.live.serve import serve_until_stopped
    from minga_agent.process import agent_groups

    brokers = Brokers(broker or (), field_broker or (), grid, ca_file, allow_plain_text)
    serve_until_stopped(agent_groups(agent_job(scenario, brokers, name or (), state)))


@commands.command()
def plant(
    scenario: ScenarioFile,
    broker: BrokerUrls = None,
    field_broker: FieldBrokerUrls = None,
    grid: GridName = None,
    ca_file: CaFile = None,
    allow_plain_text: AllowPlainText = False,
) -> None:
    """Emulate a live grid's machines, inverters and loads, until stopped."""
    from minga.launch.buses import Brokers
    from minga.live.jobs import plant_job
    from minga.live.serve import serve_until_stopped
    from minga_plant.process import plant_groups

    brokers = Brokers(broker or (), field_broker or (), grid, ca_file, allow_plain_text)
    serve_until_stopped(plant_groups(plant_job(scenario, brokers)))


@commands.command()
def record(
    scenario: ScenarioFile,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the ledger goes, or goes on.")
    ] = Path("results"),
    broker: BrokerUrls = None,
    field_broker: FieldBrokerUrls = None,
    grid: GridName = None,
    ca_file: CaFile = None,
    allow_plain_text: AllowPlainText = False,
) -> None:
    """Record a live grid until stopped, then write its report."""
    from minga.launch.buses import Brokers
    from minga.live.jobs import recorder_job
    from minga.live.serve import serve_until_stopped
    from minga.record.process import recorder_groups

    brokers = Brokers(broker or (), field_broker or (), grid, ca_file, allow_plain_text)
    serve_until_stopped(recorder_groups(recorder_job(scenario, brokers, out), lambda *_: None))

    from minga.results import write_results

    print(f"Report: {write_results(out).report}")


@commands.command()
def broker(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 1883,
    kind: Annotated[
        Literal["auto", "mosquitto", "amqtt"], typer.Option(help="auto: Mosquitto if installed.")
    ] = "auto",
) -> None:
    """Run a broker that only this host can reach, until stopped."""
    from minga.live.broker import serve_on_loopback

    serve_on_loopback(kind, port)


@commands.command()
def status(
    scenario: ScenarioFile,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
    broker: BrokerUrls = None,
    field_broker: FieldBrokerUrls = None,
    grid: GridName = None,
    ca_file: CaFile = None,
    allow_plain_text: AllowPlainText = False,
) -> None:
    """Show who is there, the last price and the frequency."""
    import dataclasses
    import json

    from rich.console import Console

    from minga.launch.buses import Brokers
    from minga.live.jobs import operator_job
    from minga.live.status import find_status
    from minga.live.status_table import print_status

    brokers = Brokers(broker or (), field_broker or (), grid, ca_file, allow_plain_text)
    job = operator_job(scenario, brokers)
    found = find_status(job)
    if as_json:
        print(json.dumps({"format": 1, **dataclasses.asdict(found)}, indent=2))
    else:
        print_status(found, job.info, Console(highlight=False))


@commands.command()
def event(
    scenario: ScenarioFile,
    device: Annotated[str, typer.Argument(metavar="PARTICIPANT.DEVICE")],
    change: Annotated[
        float | None, typer.Option(metavar="POWER", help="Step a load's demand. Positive is more.")
    ] = None,
    trip: Annotated[bool, typer.Option("--trip", help="Disconnect the device.")] = False,
    restore: Annotated[bool, typer.Option("--restore", help="Connect it again.")] = False,
    broker: BrokerUrls = None,
    field_broker: FieldBrokerUrls = None,
    grid: GridName = None,
    ca_file: CaFile = None,
    allow_plain_text: AllowPlainText = False,
) -> None:
    """Change a load or trip a unit in a live plant."""
    from minga.launch.buses import Brokers
    from minga.live.event import disturb
    from minga.live.jobs import operator_job

    if (change is not None) + trip + restore != 1:
        raise InputError("An event does one thing. Pass one of --change, --trip and --restore.")
    brokers = Brokers(broker or (), field_broker or (), grid, ca_file, allow_plain_text)
    job = operator_job(scenario, brokers)
    disturb(job, device, "trip" if trip else "restore" if restore else "change", change or 0.0)
    done = (
        "tripped"
        if trip
        else "restored"
        if restore
        else f"changed by {change:+g} {job.info.power_unit}"
    )
    print(f"{device} {done}.")
