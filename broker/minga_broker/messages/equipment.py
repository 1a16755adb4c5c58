"""How a participant's real devices stand, as its status tells. It never holds an address."""

from dataclasses import dataclass

from minga_broker.messages.base import Count, Label, Real, Text

STATES = (
    *("connecting", "running", "starting", "stopping", "stopped"),
    *("asleep", "fault", "manual", "failed_start", "stale", "unreachable"),
)
MODES = ("watch", "control", "fallback", "meter")
LAWS = ("agent", "curve", "refused", "none")


@dataclass(slots=True)
class DeviceStatus:
    """One device that has a connection. Injection is positive, in the scenario's power unit.

    - `state` is one of `STATES`, and `connecting` until the first poll has ended.
    - `mode` is one of `MODES`, and `meter` for what is only ever read.
    - `order` is what it was last told or, in watch mode, would have been.
    - `law` says where the frequency law runs, and is one of `LAWS`.
    """

    device: Label
    state: Label
    mode: Label
    power: Real | None = None
    frequency: Real | None = None
    soc: Real | None = None
    order: Text | None = None
    law: Label = "none"
    writes: Count = 0
    failed_writes: Count = 0
    delay: Real | None = None  # seconds from a reading to the order that answers it
    problem: Text | None = None
    if_agent_dies: Text | None = None  # where it then ends up, if writing is on
    failed_starts: Count = 0
