"""Mosquitto as other people set it up: with TLS, WebSockets, client certificates and limits."""

from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from minga.deploy.authority import certify, new_authority
from support.ports import free_port
from support.processes import listens, wait_for

KEY_PASSWORD = "contraseña"


class Certificates:
    """Files in `folder`: ca.pem, and NAME.pem with NAME.key for the broker and for each client.

    `locked` has a key with a password, and `stranger` is from another authority.
    """

    def __init__(self, folder):
        self.folder, self._authority = folder, new_authority()
        (folder / "ca.pem").write_text(self._authority[0])
        certificate, key = certify("127.0.0.1", self._authority)
        (folder / "broker.pem").write_text(certificate)
        (folder / "broker.key").write_text(key)
        self.issue("client")
        self.issue("locked", password=KEY_PASSWORD)
        self.issue("stranger", authority=new_authority())
        self.issue("expired", days=-1)

    def __truediv__(self, name):
        return self.folder / name

    def issue(self, name, authority=None, password=None, days=1):
        issuer, signer = (text.encode() for text in authority or self._authority)
        key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC).replace(tzinfo=None)
        certificate = x509.CertificateBuilder(
            x509.load_pem_x509_certificate(issuer).subject,
            x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]),
            key.public_key(),
            x509.random_serial_number(),
            now - timedelta(days=2),
            now + timedelta(days=days),
        ).sign(serialization.load_pem_private_key(signer, None), hashes.SHA256())
        pem, lock = serialization.Encoding.PEM, serialization.NoEncryption()
        if password:
            lock = serialization.BestAvailableEncryption(password.encode())
        (self / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
        (self / f"{name}.key").write_bytes(
            key.private_bytes(pem, serialization.PrivateFormat.PKCS8, lock)
        )


def mosquitto(processes, scheme, certificates=None, more=()):
    """The URL of a listener with these settings, and that of a plain one on the same broker."""
    port = free_port()
    lines = [f"listener {port} 127.0.0.1", "socket_domain ipv4", *more]
    if scheme.startswith("ws"):
        lines += ["protocol websockets"]
    if scheme in ("mqtts", "wss"):
        files = {"cafile": "ca.pem", "certfile": "broker.pem", "keyfile": "broker.key"}
        lines += [f"{setting} {certificates / name}" for setting, name in files.items()]
    plain = processes.mosquitto(more=lines)
    wait_for(lambda: listens(port), "the listener")
    return f"{scheme}://127.0.0.1:{port}", plain
