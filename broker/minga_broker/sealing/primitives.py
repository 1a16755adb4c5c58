"""All that sealing takes from `cryptography`. It is imported only once a key is used."""

from cryptography.exceptions import InvalidSignature, InvalidTag
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

__all__ = ["Cipher", "InvalidTag", "agree", "cipher", "public_halves", "sign", "verify"]

Cipher = ChaCha20Poly1305


def public_halves(signing: str, exchange: str) -> tuple[str, str]:
    """Keys are in hexadecimal, here and below."""
    signer = Ed25519PrivateKey.from_private_bytes(bytes.fromhex(signing)).public_key()
    agreer = X25519PrivateKey.from_private_bytes(bytes.fromhex(exchange)).public_key()
    return signer.public_bytes_raw().hex(), agreer.public_bytes_raw().hex()


def sign(private: str, data: bytes) -> bytes:
    return Ed25519PrivateKey.from_private_bytes(bytes.fromhex(private)).sign(data)


def verify(public: str, signature: bytes, data: bytes) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(public)).verify(signature, data)
    except (InvalidSignature, ValueError):
        return False
    return True


def agree(private: str, public: str) -> bytes | None:
    """The secret that two keys share. None for a key of low order, which would give it away."""
    own = X25519PrivateKey.from_private_bytes(bytes.fromhex(private))
    try:
        return own.exchange(X25519PublicKey.from_public_bytes(bytes.fromhex(public)))
    except ValueError:
        return None


def cipher(secret: bytes, salt: bytes, context: bytes) -> Cipher:
    return Cipher(HKDF(SHA256(), length=32, salt=salt, info=context).derive(secret))
