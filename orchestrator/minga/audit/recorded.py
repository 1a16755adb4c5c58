"""A run as the baselines and the central plan see it: its site, and what its devices did."""

from dataclasses import replace
from typing import NamedTuple

from minga.audit.stored import read_stored, reloaded_from
from minga.baselines.accounts import Schedule
from minga.baselines.site import Site
from minga.errors import InputError
from minga.output.wording import listing
from minga.results.files import SCENARIO_NAME, UNPLANNED_NAME
from minga.results.model import Results
from minga.scenario import Scenario


class RecordedRun(NamedTuple):
    scenario: Scenario  # as it was before any plan was followed
    follows_plan: bool  # one that was given, or its own under a lookahead
    site: Site
    schedule: Schedule


def recorded_run(results: Results) -> RecordedRun:
    """Raises `InputError` with what is missing, as the end of a sentence."""
    ran = read_stored(results.directory, live=results.info.live)
    if ran is None:
        raise InputError(f"the scenario is not beside the ledger as {SCENARIO_NAME}.")
    if results.intervals[-1].interval >= reloaded_from(results.directory):
        raise InputError("its prices or forecasts were reloaded on the way.")
    unplanned = read_stored(results.directory, UNPLANNED_NAME, results.info.live)
    scenario = unplanned or ran
    if private := _private_owners(scenario):
        raise InputError(f"the costs of {listing(private, 3)} are not shared (share_costs).")
    site = Site.of(
        scenario, range(results.intervals[0].interval, results.intervals[-1].interval + 1)
    )
    schedule, socs = _schedule(results, site, ran)
    given = {name: schedule.powers[name] for name in site.given}
    site = replace(site, given=given, socs=socs if site.intervals.start else site.socs)
    follows_plan = unplanned is not None or ran.market.lookahead is not None
    return RecordedRun(scenario, follows_plan, site, schedule)


def _private_owners(scenario: Scenario) -> list[str]:
    return [
        owner
        for owner, member in scenario.participants.items()
        if not member.share_costs and any(it.traits.costs_money for it in member.devices.values())
    ]


def _schedule(results: Results, site: Site, ran: Scenario) -> tuple[Schedule, dict[str, float]]:
    """With the charge that storage had at the start."""
    if any(row.outcome != "cleared" for row in results.intervals):
        raise InputError("not every interval was cleared by everyone.")
    schedule, socs = Schedule(), {}
    for row in results.delivered:
        name = f"{row.participant}.{row.device}"
        schedule.powers[name].append(row.power + row.spilled - row.unserved)
        schedule.unserved += row.unserved
        schedule.curtailed += row.curtailed
        schedule.spilled += row.spilled
        if ran.market.network:  # what the devices leave over is what the wires took
            schedule.losses = (schedule.losses or 0.0) + row.power
        if name in site.socs and row.soc is not None:
            schedule.socs[name] = row.soc
            if name not in socs:
                socs[name] = site.devices[name].soc_after(row.soc, row.power, -site.hours)
    whole = {name for name, it in schedule.powers.items() if len(it) == len(site.intervals)}
    if (
        not whole == site.devices.keys() == schedule.powers.keys()
        or socs.keys() != site.socs.keys()
    ):
        raise InputError(f"the record does not hold every device of {SCENARIO_NAME} throughout.")
    for unit in results.generators:
        device = ran.participants[unit.participant].devices[unit.device]
        is_on = device.is_on_line(unit.interval) if unit.on is None else unit.on
        name = f"{unit.participant}.{unit.device}"
        schedule.on[name].append(is_on)
        if unit.on is not None:
            schedule.was_on.setdefault(name, unit.on and not unit.started)
    return schedule, socs
