"""The recorder, which listens to every journal, and the ledger that it writes."""
