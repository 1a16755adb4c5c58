"""`rules.json`: the public rules, and those that hold before a change of the roster."""

from pathlib import Path

from minga.deploy.reading import read_json, to_json
from minga_agent.market.config import PublicConfig
from minga_agent.market.roster import Roster, RosterChange


class RulesFile(PublicConfig):
    change: RosterChange | None = None


def read_roster(path: Path) -> Roster:
    fields = dict(read_json(path, RulesFile))
    change = fields.pop("change")
    return Roster(PublicConfig(**fields), change)


def roster_text(roster: Roster) -> str:
    return to_json(RulesFile(**dict(roster.latest), change=roster.change))
