"""What an agent shows of a real device: its metrics, and its part of `minga status --json`."""

from dataclasses import asdict

from contract.pinning import Pin
from contract.surface.types import json_keys
from minga.live.status import ProcessStatus
from minga_broker.messages.equipment import DeviceStatus
from minga_broker.metrics.equipment import equipment_readings

_FIXED_LABELS = ("state", "mode", "law")


def equipment():
    """No run shows every value at once, so this is of a made-up battery that has them all."""
    device = DeviceStatus(
        "battery", "running", "control", 1.0, 60.0, 0.5, "order", "agent", 1, 1, 2.0, "why", "end"
    )
    for metric, labels, _ in equipment_readings("owner", [device], 1e3):
        facts = [metric.kind, f"labels {' '.join(sorted(['grid', *labels]))}"]
        facts += [f"{name}={value}" for name, value in labels.items() if name in _FIXED_LABELS]
        yield Pin(metric.name, facts)
    shown = asdict(ProcessStatus("owner", equipment=[device]))
    yield from json_keys("status --json", {"participants": [{"equipment": shown["equipment"]}]})
