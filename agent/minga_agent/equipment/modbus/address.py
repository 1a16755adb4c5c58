"""Where a Modbus device is. Devices with equal addresses share one socket or serial port."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class TcpAddress:
    host: str
    port: int = 502

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True, slots=True)
class SerialAddress:
    path: str
    baud: int = 9600
    parity: str = "N"
    """N, E or O."""
    stop_bits: int = 1

    def __str__(self) -> str:
        return self.path


Address = TcpAddress | SerialAddress
