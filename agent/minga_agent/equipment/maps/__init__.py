"""Devices without SunSpec, each described by a register map."""
