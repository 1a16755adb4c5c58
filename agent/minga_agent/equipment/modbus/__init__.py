"""Modbus TCP and RTU. Only `line` loads pymodbus, and only when it first connects."""
