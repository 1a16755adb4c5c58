"""Every kind of device. To add one, write its file in this folder and name it in `TYPES`."""

from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Literal, Union

from pydantic import Field

from minga_model.devices.base import Device, Traits

TYPES = (
    "generator",
    "load",
    "flexible_load",
    "pv",
    "battery",
    "wind",
    "hydro",
    "grid_tie",
    "shiftable_load",
    "dump_load",
)


def _kind(name: str) -> type[Device]:
    """The class whose `type` is this name, in the module of that name."""
    members = vars(import_module(f"minga_model.devices.{name}")).values()
    kinds = (it for it in members if isinstance(it, type) and issubclass(it, Device))
    return next(kind for kind in kinds if kind.model_fields["type"].default == name)


KINDS = {name: _kind(name) for name in TYPES}

if TYPE_CHECKING:  # so that nothing relies on the fields of one kind
    AnyDevice = Device
    DeviceType = str
else:
    AnyDevice = Annotated[Union[*KINDS.values()], Field(discriminator="type")]
    DeviceType = Literal[*TYPES]

_LOSSES = Traits("Losses", "#d98c8c", "other")
_UNKNOWN = Traits("Other devices", "#aab2bb", "other")


def traits_of(device_type: str) -> Traits:
    """A record may also hold a microgrid's losses, or a device of which it was told nothing."""
    if kind := KINDS.get(device_type):
        return kind.traits
    return _LOSSES if device_type == "losses" else _UNKNOWN
