"""Why a broker cannot be used, in words that name the remedy."""

import errno
import socket
import ssl

from minga_broker.mqtt.link import Link

HANDSHAKE_SECONDS = 5.0
HUNG_UP = "it closed the connection. Check that it speaks MQTT, and whether over TLS"

_BAD_LOGIN = (4, 5)
_RETURN_CODES = {
    1: "it does not speak MQTT 3.1.1",
    2: "it does not take the client's id",
    3: "its service is unavailable",
}
_CERTIFICATE_REMEDIES = {
    "expired": "Renew it with `minga deploy --renew`, or correct this host's clock",
    "not yet valid": "Correct this host's clock",
    "mismatch": "Call the broker by the name that its certificate was made for",
    "": "Check that this process has the certificate of the authority that signed it",
}


class ConnectError(Exception):
    """A broker could not be used. The message names the cause."""


def refused(code: int, bus: Link) -> ConnectError:
    """For the return code of a CONNACK."""
    if code in _BAD_LOGIN:
        cause = "a wrong or missing password, or a revoked identity"
        return ConnectError(f"it refused {_who(bus)}: {cause}")
    return ConnectError(f"it refused the connection: {_RETURN_CODES.get(code, f'code {code}')}")


def denied(name: str, bus: Link) -> ConnectError:
    return ConnectError(
        f"its access rules (ACL) do not let {_who(bus)} act as {name!r} in the grid {bus.grid!r}"
    )


def explain(error: Exception, tls: bool) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = error.verify_message.rstrip(".")
        remedy = next(text for word, text in _CERTIFICATE_REMEDIES.items() if word in cause)
        return f"its certificate was refused ({cause}). {remedy}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason or error}). Check that this port uses TLS"
    if isinstance(error, ConnectionResetError) and tls:
        return "TLS failed (it hung up). Check that this port uses TLS"
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there. Start the broker, or check the port"
    if isinstance(error, socket.gaierror):
        return "the host's name is unknown. Check the URL, and this host's DNS"
    if isinstance(error, TimeoutError):
        return (
            f"no answer in {HANDSHAKE_SECONDS:g} s. Check the address, any firewall, and its load"
        )
    if isinstance(error, OSError) and error.errno == errno.EMFILE:
        return "this process may open no more files. Raise `ulimit -n`, or use more processes"
    return str(error)


def _who(bus: Link) -> str:
    return f"the user {bus.username!r}" if bus.username else "anonymous clients"
