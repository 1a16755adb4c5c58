"""What all messages share.

Messages are plain dataclasses, cheap to make inside a process. pydantic validates them where
they come off the wire (`codec.py`). Nobody changes a message after making it.
"""

from typing import Annotated, ClassVar, Literal

from pydantic import ConfigDict, Field

Channel = Literal[
    "peer", "plan", "presence", "record", "replay", "measure", "command", "event", "answer"
]

Count = Annotated[int, Field(ge=0, lt=2**62, strict=True)]
Real = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Label = Annotated[str, Field(max_length=200, strict=True)]
Text = Annotated[str, Field(max_length=2000, strict=True)]


class Message:
    """`kind` names the message on the wire, and `channel` the topics that it may travel on."""

    __slots__ = ()
    __pydantic_config__ = ConfigDict(extra="ignore")  # a later release may add fields

    kind: ClassVar[str]
    channel: ClassVar[Channel]
