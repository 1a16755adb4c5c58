"""Metrics and health, read off the messages that cores send and receive anyway."""
