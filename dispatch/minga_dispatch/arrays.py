"""The type of the studies' arrays."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
