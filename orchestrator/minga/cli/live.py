"""The commands of live operation: one process each, started in any order."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from minga.cli.options import (
    LogFormat,
    MetricsAt,
    Target,
    with_brokers,
)
from minga.errors import InputError
from minga.live.logs import logging_as

if TYPE_CHECKING:
    from minga.launch.buses import Brokers
    from minga_broker.messages.field import Action

commands = typer.Typer()

State = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Its journal's folder. [default: DIR/state or minga-state/GRID]"
    ),
]
Check = Annotated[bool, typer.Option("--check", help="Only check its files.")]


@commands.command()
@with_brokers
def agent(
    brokers: "Brokers",
    target: Target,
    name: Annotated[
        list[str] | None, typer.Option("--name", metavar="NAME", help="The participant to be.")
    ] = None,
    state: State = None,
    check: Check = False,
    metrics: MetricsAt = None,
    log_format: LogFormat = "text",
) -> None:
    """Be one participant of a live grid, until stopped.

    It reloads its prices and forecasts when their files change, and on SIGHUP.
    """
    from minga.live.reload.hangup import Hangups

    hangups = Hangups()
    with hangups.caught(), logging_as(log_format, "agent"):
        from minga.live.deployed import open_target
        from minga.live.reload.agent import job_and_sources, reloading_groups, warn_of_stale
        from minga.live.serve import Metrics, serve_until_stopped
        from minga_agent.process import agent_metering

        source = open_target(target, "agent")
        job, files = job_and_sources(source, brokers, name or (), state)
        where = Metrics.choose(metrics, source)
        if not check:
            groups = reloading_groups(job, files, hangups, source)
            serve_until_stopped(groups, agent_metering(job), where, source)
            return
        from minga.live.checks import check_journals, connection_lines
        from minga.live.reload.roster import waiting_lines

        check_journals(job.state, job.participants, job.public.rules)
        warn_of_stale(job)
    for owner, own in job.participants.items():
        print(f"{owner} is ready, with {', '.join(own.devices)}.")
        for line in connection_lines(own, job.public.rules.power_unit):
            print(f"  {line}")
    for line in waiting_lines(job.roster):
        print(line)


@commands.command()
@with_brokers
def network(
    brokers: "Brokers",
    target: Target,
    state: State = None,
    check: Check = False,
    metrics: MetricsAt = None,
    log_format: LogFormat = "text",
) -> None:
    """Own the wires of a live grid that has market.network, until stopped."""
    from minga.live.reload.watcher import ignoring_hangups

    with ignoring_hangups(), logging_as(log_format, "network"):
        from minga.live.network import serve_network

        for line in serve_network(target, brokers, state, metrics, check):
            print(line)


@commands.command()
@with_brokers
def plant(
    brokers: "Brokers",
    target: Target,
    metrics: MetricsAt = None,
    log_format: LogFormat = "text",
    modbus: Annotated[
        str | None,
        typer.Option(
            metavar="[HOST:]PORT", help="Serve each device over SunSpec. [default host: 127.0.0.1]"
        ),
    ] = None,
    modbus_delay: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="From a write until it acts. [default: 0s]"),
    ] = None,
    modbus_models: Annotated[
        Literal["both", "older", "newer"] | None,
        typer.Option(help="The inverters' SunSpec models. [default: both]"),
    ] = None,
) -> None:
    """Emulate a live grid's machines, inverters and loads, until stopped."""
    from minga.live.reload.hangup import Hangups

    hangups = Hangups()
    with hangups.caught(), logging_as(log_format, "plant"):
        from minga.live.deployed import open_target
        from minga.live.jobs import plant_job
        from minga.live.reload.plant import plant_news
        from minga.live.serve import Metrics, serve_until_stopped
        from minga_plant.process import plant_groups, plant_metering

        with plant_news(source := open_target(target, "plant"), hangups) as news:
            if (modbus, modbus_delay, modbus_models) != (None, None, None):
                from minga.live.rehearsal import ModbusOptions, rehearse

                options = ModbusOptions.parse(modbus, modbus_delay, modbus_models)
                rehearse(source, brokers, Metrics.choose(metrics, source), news.forecasts, options)
                return
            job, where = plant_job(source, brokers), Metrics.choose(metrics, source)
            serve_until_stopped(plant_groups(job, *news), plant_metering(job), where, source)


@commands.command()
@with_brokers
def record(
    brokers: "Brokers",
    target: Target,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where the ledger goes, or goes on. [default: DIR/results or results]",
        ),
    ] = None,
    metrics: MetricsAt = None,
    log_format: LogFormat = "text",
    check: Annotated[
        bool, typer.Option("--check", help="Only check its files and its ledger.")
    ] = False,
) -> None:
    """Record a live grid until stopped, then write its report."""
    from minga.live.deployed import open_target
    from minga.live.jobs import recorder_job
    from minga.live.reload.recorder import following_groups
    from minga.live.reload.watcher import ignoring_hangups
    from minga.live.serve import Metrics, serve_until_stopped
    from minga.record.process import recorder_metering

    with ignoring_hangups(), logging_as(log_format, "recorder"):
        job = recorder_job(source := open_target(target, "recorder"), brokers, out)
        if check:
            from minga.live.checks import check_ledger

            print(check_ledger(job))
            return
        groups = following_groups(job, source)
        serve_until_stopped(groups, recorder_metering(job), Metrics.choose(metrics, source), source)

        from minga.report.writing import report_at_stop

        print(report_at_stop(job.ledger))


@commands.command()
def broker(
    folder: Annotated[
        str | None, typer.Argument(metavar="[DIR]", help="Its folder from `minga deploy`.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="0 takes a free one. [default: 1883]")
    ] = None,
    kind: Annotated[
        Literal["auto", "mosquitto", "amqtt"], typer.Option(help="auto: Mosquitto if installed.")
    ] = "auto",
    metrics: MetricsAt = None,
    log_format: LogFormat = "text",
) -> None:
    """Run a deployed broker, or else an open one that only this host can reach, until stopped."""
    from minga.live.broker import serve_folder, serve_on_loopback
    from minga.live.deployed import Deployed, open_target
    from minga.live.serve import Metrics

    with logging_as(log_format, "broker"):
        if folder is None:
            where = Metrics.choose(metrics or "off", None)
            serve_on_loopback(kind, 1883 if port is None else port, where)
        elif port is not None or kind == "amqtt":
            raise InputError(
                "A deployed broker is Mosquitto, on the port that it was deployed for."
            )
        elif isinstance(source := open_target(folder, "broker"), Deployed):
            serve_folder(source, Metrics.choose(metrics, source))
        else:
            raise InputError(f"{folder} is no folder. Name the broker's, from `minga deploy`.")


@commands.command()
@with_brokers
def status(
    brokers: "Brokers",
    target: Target,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Show who is there, the last price, the frequency and the plan ahead."""
    import dataclasses
    import json

    from rich.console import Console

    from minga.live.deployed import open_target
    from minga.live.jobs import operator_job
    from minga.live.status import find_status
    from minga.live.status_table import print_status
    from minga_agent.market.roster import describe

    job = operator_job(open_target(target, "operator"), brokers)
    found = find_status(job)
    if as_json:
        print(json.dumps({"format": 1, **dataclasses.asdict(found)}, indent=2))
    else:
        print_status(found, job.info, Console(highlight=False))
        if change := job.change:
            print(f"{describe(change.start(job.info), change.joining, change.leaving)}.")


@commands.command()
@with_brokers
def event(
    brokers: "Brokers",
    target: Target,
    device: Annotated[str, typer.Argument(metavar="PARTICIPANT.DEVICE")],
    change: Annotated[
        float | None,
        typer.Option(
            metavar="POWER", help="Step a load's demand or, under spot, a generator's capacity."
        ),
    ] = None,
    trip: Annotated[bool, typer.Option("--trip", help="Disconnect the device.")] = False,
    restore: Annotated[bool, typer.Option("--restore", help="Connect it again.")] = False,
    length: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="Undo it after this long.")
    ] = None,
    every: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Repeat it, with --for, until stopped.")
    ] = None,
    metrics: MetricsAt = None,
    log_format: LogFormat = "text",
    fault: Annotated[
        Literal["sleep", "sleep-zero", "manual", "failed-start", "cut"] | None,
        typer.Option(help="Make it fail in this way, in a plant that serves Modbus."),
    ] = None,
) -> None:
    """Change a load or trip a unit in a live plant or spot market. Positive is more."""
    from minga.live.deployed import open_target
    from minga.live.event import disturb, disturb_every, disturb_for, make_event, seconds_of
    from minga.live.jobs import operator_job
    from minga.live.serve import Metrics

    with logging_as(log_format, "operator", quiet=every is None):
        if fault and (change is not None or trip or restore):
            raise InputError("An event does one thing. Pass --fault without any other action.")
        if not fault and (change is not None) + trip + restore != 1:
            raise InputError("An event does one thing. Pass one of --change, --trip and --restore.")
        job = operator_job(source := open_target(target, "operator"), brokers)
        action: Action = "trip" if trip else "restore" if restore else "change"
        what = make_event(job, device, action, change or 0.0, fault)
        if length is None and every is not None:
            raise InputError("--every needs --for, after which each event is undone.")
        if length is None:
            disturb(job, what)
        elif every is None:
            disturb_for(job, what, seconds_of("--for", length))
        else:
            times = seconds_of("--every", every), seconds_of("--for", length)
            disturb_every(job, what, *times, Metrics.choose(metrics, source), source)
