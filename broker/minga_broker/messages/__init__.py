"""What travels on the two buses. `docs/protocol.md` describes every message."""
