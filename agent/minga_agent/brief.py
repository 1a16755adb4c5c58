"""All that one participant's process is handed."""

from minga_agent.control.settings import ControlBrief
from minga_agent.participant import Participant
from minga_agent.rules import Rules
from minga_broker.schema import Model, Name


class Brief(Model):
    """Its own devices and the public rules, and nothing of anyone else's."""

    name: Name
    participant: Participant
    rules: Rules
    control: ControlBrief | None = None
    """Absent when there is no plant to answer."""
    intervals: int | None = None
    """How many to negotiate, one after another. Absent in live operation."""
