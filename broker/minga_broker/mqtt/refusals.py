"""Why a broker cannot be used, in words that name the remedy."""

import errno
import socket
import ssl

from paho.mqtt.client import WebsocketConnectionError
from paho.mqtt.reasoncodes import ReasonCode

from minga_broker.mqtt.link import Address, Link

HANDSHAKE_SECONDS = 5.0

_HUNG_UP = "it closed the connection. Check that it speaks MQTT, and whether over TLS or WebSocket"
_SHOW_ONE = "Pass --cert-file and --key-file, or set cert_file and key_file in minga.yaml"
_BAD_LOGIN = ("Bad user name or password", "Not authorized")
_OF_OUR_CERTIFICATE = ("CERTIFICATE", "UNKNOWN_CA", "ACCESS_DENIED", "DECRYPT_ERROR")
"""Words in the names of the TLS alerts by which a broker refuses a client's certificate."""
_CERTIFICATE_REMEDIES = {
    "expired": "Renew it with `minga deploy --renew`, or correct this host's clock",
    "not yet valid": "Correct this host's clock",
    "mismatch": "Call the broker by the name that its certificate was made for",
    "": "Check that this process has the certificate of the authority that signed it",
}


class ConnectError(Exception):
    """A broker could not be used. The message names the cause."""


def refused(code: ReasonCode, link: Link) -> ConnectError:
    """For the reason in a CONNACK. paho gives those of MQTT 3.1.1 their names in MQTT 5."""
    if (reason := str(code)) in _BAD_LOGIN:
        cause = "a wrong or missing password, or a revoked identity"
        return ConnectError(f"it refused {_who(link)}: {cause}")
    if reason == "Unsupported protocol version":
        return other_version(link.mqtt_version)
    if reason == "Client identifier not valid":
        return ConnectError(
            f"it does not take a client id that starts with {link.client_id_prefix!r}, or a "
            f"keep-alive of {link.keep_alive} s. Set --client-id-prefix or --keep-alive"
        )
    return ConnectError(f"it refused the connection: {reason.lower()}. See the broker's log")


def other_version(tried: str) -> ConnectError:
    other = "3.1.1" if tried == "5" else "5"
    return ConnectError(f"it does not speak MQTT {tried}. Try --mqtt-version {other}")


def denied(name: str, link: Link) -> ConnectError:
    return ConnectError(
        f"its access rules (ACL) do not let {_who(link)} act as {name!r} in the grid {link.grid!r}"
    )


def too_small(needed: int, finding: str) -> ConnectError:
    return ConnectError(
        f"{finding}, but this process needs packets of {needed:,} bytes. Raise the broker's limit, "
        "if possible to 4 MB (in Mosquitto, max_packet_size and message_size_limit)"
    )


def explain(error: Exception, link: Link, address: Address) -> str:
    if isinstance(error, ssl.SSLError):
        return _explain_tls(error, link)
    if isinstance(error, WebsocketConnectionError):
        return (
            f"it opened no WebSocket at {address.path}. Check the path, that this port is for "
            "WebSockets, and whether it uses TLS" + _or_a_certificate(link, address)
        )
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there. Start the broker, or check the port"
    if isinstance(error, ConnectionResetError) and address.tls:
        remedy = "Check that this port uses TLS" + _or_a_certificate(link, address)
        return f"TLS failed (it hung up). {remedy}"
    if isinstance(error, ConnectionError):
        return _HUNG_UP + _or_a_certificate(link, address)
    if isinstance(error, socket.gaierror):
        return "the host's name is unknown. Check the URL, and this host's DNS"
    if isinstance(error, TimeoutError):
        return (
            f"no answer in {HANDSHAKE_SECONDS:g} s. Check the address, any firewall, and its load"
        )
    if isinstance(error, OSError) and error.errno == errno.EMFILE:
        return "this process may open no more files. Raise `ulimit -n`, or use more processes"
    return str(error)


def _explain_tls(error: ssl.SSLError, link: Link) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = error.verify_message.rstrip(".")
        remedy = next(text for word, text in _CERTIFICATE_REMEDIES.items() if word in cause)
        return f"its certificate was refused ({cause}). {remedy}"
    reason = getattr(error, "reason", None) or "it hung up"
    alert = reason.partition("_ALERT_")[2]
    said = f"TLS alert: {alert.lower().replace('_', ' ')}"
    is_named = any(word in alert for word in _OF_OUR_CERTIFICATE)
    if link.certificate is None and is_named:
        return f"it demands a client certificate ({said}). {_SHOW_ONE}"
    if link.certificate is None and alert == "HANDSHAKE_FAILURE":  # all that TLS 1.2 can say
        return f"it demands a client certificate, or else other ciphers ({said}). {_SHOW_ONE}"
    if link.certificate is not None and is_named:
        return (
            f"it refused the client certificate {link.certificate.cert_file} ({said}). "
            "Use one that is still valid, from an authority that the broker trusts"
        )
    return f"TLS failed ({reason}). Check that this port uses TLS"


def _or_a_certificate(link: Link, address: Address) -> str:
    """Some brokers hang up on a client's certificate, or the lack of one, with no TLS alert."""
    if not address.tls:
        return ""
    if link.certificate is None:
        return f". It may also demand a client certificate. {_SHOW_ONE}"
    return f". It may also refuse the client certificate {link.certificate.cert_file}"


def _who(link: Link) -> str:
    if link.username:
        return f"the user {link.username!r}"
    return (
        f"the holder of {link.certificate.cert_file}" if link.certificate else "anonymous clients"
    )
