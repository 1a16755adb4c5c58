"""A participant's frequency control. `docs/frequency.md` gives the laws."""
