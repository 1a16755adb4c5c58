"""A socket with a buffer each way, which is what paho reads and writes.

paho reads a packet in three calls and writes each packet alone. Here a whole round costs one
system call each way. And every write is taken whole, which paho's WebSocket framing relies on:
it loses its place in a frame that the system takes only in part.
"""

import io
import socket
import ssl

CHUNK = 2**16
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Stream:
    """It blocks, unbuffered, until `setblocking(False)`: paho's WebSocket handshake needs that."""

    def __init__(self, connected: socket.socket) -> None:
        self.socket = connected
        self.unsent = bytearray()
        self.unread = 0
        self._arrived = io.BytesIO()
        self._blocks = True

    def fill(self) -> None:
        """Fetch what has come, once all is read. Raises `OSError` if the connection has ended."""
        try:
            data = self.socket.recv(CHUNK)  # more than a TLS record, so none stays half read
        except _NOT_NOW:
            return
        if not data:
            raise ConnectionAbortedError
        self._arrived, self.unread = io.BytesIO(data), len(data)

    def flush(self) -> None:
        """Write as much as the system takes."""
        try:
            while self.unsent:
                del self.unsent[: self.socket.send(self.unsent)]
        except _NOT_NOW:
            pass

    def recv(self, size: int) -> bytes:
        if data := self._arrived.read(size):
            self.unread -= len(data)
            return data
        if self._blocks:
            return self.socket.recv(size)
        raise BlockingIOError

    def send(self, data: bytes) -> int:
        if self._blocks:
            self.socket.sendall(data)
        else:
            self.unsent += data
        return len(data)

    def settimeout(self, seconds: float) -> None:
        self.socket.settimeout(seconds)

    def setblocking(self, blocks: bool) -> None:
        self._blocks = blocks
        self.socket.setblocking(blocks)

    def close(self) -> None:
        """paho is done with it. Its owner closes the socket, when the last bytes have left."""
