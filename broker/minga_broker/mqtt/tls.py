"""Whom a process trusts under TLS, and the certificate that it shows."""

import ssl
from functools import lru_cache
from pathlib import Path

from minga_broker.mqtt.link import ClientCertificate
from minga_broker.mqtt.refusals import ConnectError


def tls_context(ca_file: Path | None, own: ClientCertificate | None) -> ssl.SSLContext:
    """One for all the participants of a process, until a file is replaced. It reads the disk."""
    files = (ca_file, *((own.cert_file, own.key_file) if own else ()))
    try:
        contents = tuple(file.read_bytes() for file in files if file)
    except OSError as error:
        raise ConnectError(
            f"{error.filename} cannot be read ({error.strerror}). Check the path, and its owner"
        ) from None
    return _context(ca_file, own, contents)


@lru_cache(maxsize=8)
def _context(ca_file: Path | None, own: ClientCertificate | None, _: object) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise ConnectError(f"{ca_file} holds no certificate. Copy the authority's again") from None
    if own is not None:
        _load(context, own)
    return context


def _load(context: ssl.SSLContext, own: ClientCertificate) -> None:
    key, is_encrypted = own.key_file or own.cert_file, False

    def password() -> str:  # without this, OpenSSL would ask at the terminal
        nonlocal is_encrypted
        is_encrypted = True
        return own.key_password or ""

    try:
        context.load_cert_chain(own.cert_file, key, password)
    except (OSError, ValueError) as error:
        if getattr(error, "reason", None) in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            cause = f"{key} is not the key of {own.cert_file}. Name the two that belong together"
        elif is_encrypted:
            cause = (
                f"{key} is encrypted, and its password is wrong or missing. "
                "Put it in a file, and name that in MINGA_KEY_PASSWORD_FILE"
            )
        else:
            files = " and ".join(dict.fromkeys(map(str, (own.cert_file, key))))
            cause = (
                f"{files} must hold a client certificate and its key, in PEM. "
                "Name them with --cert-file and --key-file"
            )
        raise ConnectError(cause) from None
