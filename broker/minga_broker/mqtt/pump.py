"""Runs a paho client on the event loop, by its socket callbacks and with no thread."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable

from minga_broker.mqtt.dial import DialledClient

LINGER_SECONDS = 1.0
MOST_UNSENT_BYTES = 16 * 2**20
"""What may wait behind a stalled socket. Later messages are dropped, as a bad link would."""


class Pump:
    """Calls `after_read` when paho has handled all that came in one read, and `on_end` once.

    `failure` is what ended the connection, if that was an error.
    """

    def __init__(
        self, client: DialledClient, after_read: Callable[[], None], on_end: Callable[[], None]
    ) -> None:
        self.is_open = True
        self.failure: Exception | None = None
        self._client, self._stream = client, client.stream
        self._after_read, self._on_end = after_read, on_end
        self._loop = asyncio.get_running_loop()
        self._file = self._stream.socket.fileno()
        self._will_write = self._is_stalled = False
        client.on_socket_register_write = lambda *_: self._write_soon()
        client.on_socket_close = lambda *_: self._end()
        self._loop.add_reader(self._file, self._read)
        self._write_soon()

    def publish(self, messages: Iterable[tuple[str, bytes]]) -> bool:
        """Send topics and payloads in one write. False if they were dropped."""
        if not self.is_open or len(self._stream.unsent) > MOST_UNSENT_BYTES:
            return False
        self._will_write = True
        for topic, payload in messages:
            self._client.publish(topic, payload)
        self._write()
        return True

    def keep_alive(self) -> None:
        """From now on paho pings the broker, and gives up on one that stays silent."""
        if self.is_open:
            self._client.loop_misc()
            self._loop.call_later(min(self._client.keepalive / 10, 1.0), self.keep_alive)

    def close(self) -> None:
        if self.is_open:
            self._client.disconnect()
            self._client.loop_write()
            self._end()

    def _read(self) -> None:
        stream, client = self._stream, self._client
        try:
            stream.fill()
            while stream.unread and self.is_open:
                client.loop_read()
        except Exception as error:  # paho raises all kinds at bytes that are not MQTT
            self.failure = error
            self._end()
        self._after_read()
        if stream.unsent and not self._is_stalled:  # such as the answer to a WebSocket's ping
            self._write_soon()

    def _write_soon(self) -> None:
        if not self._will_write:
            self._will_write = True
            self._loop.call_soon(self._write)

    def _write(self) -> None:
        if not self.is_open:
            return
        self._client.loop_write()
        self._will_write = False
        self._flush()
        if self._is_stalled != bool(self._stream.unsent):
            self._is_stalled = not self._is_stalled
            if self._is_stalled:
                self._loop.add_writer(self._file, self._write)
            else:
                self._loop.remove_writer(self._file)

    def _flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:  # the next read ends it, and may first bring the broker's reason
            self._stream.unsent.clear()

    def _end(self) -> None:
        """What was sent gets a moment to leave, even if the broker has stopped reading."""
        if not self.is_open:
            return
        self.is_open = False
        self._client.on_socket_close = None
        self._loop.remove_reader(self._file)
        self._loop.remove_writer(self._file)
        self._flush()
        if self._stream.unsent:
            self._loop.add_writer(self._file, self._linger)
            self._loop.call_later(LINGER_SECONDS, self._release)
        else:
            self._release()
        self._on_end()

    def _linger(self) -> None:
        self._flush()
        if not self._stream.unsent:
            self._release()

    def _release(self) -> None:
        if self._stream.socket.fileno() == self._file:
            self._loop.remove_writer(self._file)
            with contextlib.suppress(OSError):  # closing on unread bytes would discard ours
                self._stream.fill()
            self._stream.socket.close()
