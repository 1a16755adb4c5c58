"""A driver's state, as the market side and the operator are told it."""

from typing import cast, get_args

from minga_agent.equipment.driver import Driver
from minga_agent.measured import LatestReading, Outage
from minga_broker.messages.equipment import DeviceStatus

LONGEST_TEXT = 900
_OUTAGES = frozenset(get_args(Outage))


def state_of(driver: Driver, now: float) -> str:
    """A device that keeps refusing its orders counts as faulted."""
    state = driver.condition.state(now)
    if driver.genset.has_failed and state != "unreachable":
        return "failed_start"
    return "fault" if driver.is_refusing and state not in _OUTAGES else state


def outage_of(driver: Driver, now: float) -> Outage | None:
    return cast(Outage, state) if (state := state_of(driver, now)) in _OUTAGES else None


def latest_of(driver: Driver, now: float) -> LatestReading:
    condition = driver.condition
    values = condition.power, condition.frequency, condition.soc
    return LatestReading(
        condition.answered,
        *(values if condition.is_fresh(now) else (None, None, None)),
        on=condition.runs(now),
        limited=driver.is_limited,
        controlled=driver.controls,
        out=outage_of(driver, now),
        failed_starts=driver.genset.failed_starts,
    )


def status_of(driver: Driver, latest: LatestReading, now: float) -> DeviceStatus:
    """Others see a status, so it does not say where the device is."""
    regulator, is_known = driver.regulator, driver.controls and driver.nameplate is not None
    problem = problem_of(driver, now)
    return DeviceStatus(
        driver.asset.name,
        state_of(driver, now),
        _mode(driver),
        latest.power,
        latest.frequency,
        latest.soc,
        driver.order_text,
        regulator.where,
        driver.writes,
        driver.failed_writes,
        regulator.timer.delay if regulator.where in ("agent", "refused") else None,
        _without_address(problem, driver)[:LONGEST_TEXT] if problem else None,
        driver.asset.without_agent(driver.can)[0] if is_known else None,
        latest.failed_starts,
    )


def problem_of(driver: Driver, now: float) -> str | None:
    """The gravest."""
    if state_of(driver, now) == "failed_start":
        return driver.genset.problem
    if problem := driver.condition.problem(now):
        return problem
    if driver.condition.state(now) == "asleep":
        return None
    if driver.write_error:
        return f"An order failed: {driver.write_error.rstrip('.')}."
    if driver.asset.connection.write and driver.is_mistaken:
        return (
            "Writing is on, but it says that it is a battery, so it is only watched. "
            "Check its unit with `minga probe`."
        )
    if driver.asset.connection.write and not driver.controls:
        return (
            "Writing is on, but it has no control that Minga can use, so it is only watched. "
            "Look at it with `minga probe`."
        )
    if driver.fallen_back:
        return f"It is at its fallback, since {driver.fallen_back}."
    return driver.genset.problem or driver.regulator.problem


def _mode(driver: Driver) -> str:
    if driver.asset.is_meter:
        return "meter"
    return "watch" if not driver.controls else "fallback" if driver.fallen_back else "control"


def _without_address(text: str, driver: Driver) -> str:
    connection = driver.asset.connection
    host, port = connection.tcp or (connection.serial or "", 0)
    for place in (f"[{host}]:{port}", f"{host}:{port}"):
        text = text.replace(place, "its address")
    return text.replace(host, "its address") if len(host) > 3 else text
