"""Metrics and health, read off the messages that nodes send and receive anyway."""
