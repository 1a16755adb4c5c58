"""What a run says while it goes on."""

from minga.record.info import RunInfo
from minga.record.ledger import RunProgress


class Listener:
    """Hears how a run is going. This one keeps quiet."""

    def started(self, info: RunInfo, where: str) -> None:
        """`where` says which broker carries the run, in a sentence."""

    def advanced(self, tally: RunProgress) -> None:
        """More intervals or studies are in the ledger."""
