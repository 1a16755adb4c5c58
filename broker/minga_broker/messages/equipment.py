"""How a participant's real devices stand, as its status tells. It never holds an address."""

from dataclasses import dataclass

from minga_broker.messages.base import Count, Label, Real, Text


@dataclass(slots=True)
class DeviceStatus:
    """One device that has a connection. Injection is positive, in the scenario's power unit.

    - `state` is `running`, `stopped`, `starting`, `asleep`, `fault`, `manual`, `failed_start`,
      `stale`, `unreachable` or, before the first answer, `connecting`.
    - `mode` is `watch`, `control`, `fallback` or, for what is only ever read, `meter`.
    - `order` is what it was last told or, in watch mode, would have been.
    - `law` says where the frequency law runs: `agent`, `curve`, `refused` or `none`.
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
