"""Hands what was read from an owner's files to that owner's trader, within one process."""

from minga_agent.market.config import PublicConfig
from minga_agent.market.participant import Participant
from minga_agent.market.roster import Roster
from minga_agent.trading.membership import Membership
from minga_agent.trading.reloads import Reloads
from minga_broker.schema import Model, Name


class Reload(Model):
    """What came of reading one participant's files again."""

    name: Name
    participant: Participant | None = None
    """Absent if nothing has changed, or if the files were refused."""
    refusal: str | None = None
    """For the status, which others read. It holds no cost and no limit."""


class ReloadRouter:
    """Its work is done in the thread that posts, and so delays no trader."""

    def __init__(self, public: PublicConfig) -> None:
        self.traders: dict[str, Reloads] = {}
        self.memberships: list[Membership] = []
        self._public = public

    def post_roster(self, roster: Roster) -> None:
        _ = roster.earlier.rules.graph, roster.latest.rules.graph  # a large mesh takes a while
        for membership in self.memberships:
            membership.post(roster)

    def post(self, reload: Reload) -> None:
        own = reload.participant
        config = None if own is None else self._public.for_agent(reload.name, own)
        self.traders[reload.name].post(config, reload.refusal)
