"""A deployed folder's keys, kept up to date while its process runs."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from minga.deploy.key_files import PUBLIC_KEYS, private_file, read_private_keys, read_public_keys
from minga.errors import InputError
from minga.live.polling import polling
from minga.tabular.reads import Stamp, stamp_of
from minga_broker.sealing.keyring import Keyring
from minga_broker.sealing.keys import PrivateKey, PublicKeys

LOOK_SECONDS = 0.5

_log = logging.getLogger(__name__)


class FolderKeys:
    """Once a process has keys it keeps them, whatever becomes of the files."""

    def __init__(self, folder: Path, grid: str) -> None:
        self._folder = folder
        self._grid = grid
        self._keyrings: dict[str, Keyring] = {}
        self._stamps: dict[str, Stamp] = {}
        self._public: PublicKeys | None = None

    def keyring(self, identity: str) -> Keyring | None:
        """None if the grid has no keys."""
        if identity in self._keyrings:
            return self._keyrings[identity]
        if self._public is None:
            self._has_changed(PUBLIC_KEYS)
            self._public = read_public_keys(self._folder, self._grid)
        if self._public is None:
            self._warn_if_unused(identity)
            return None
        self._has_changed(private_file(identity))
        private = self._private(identity, self._public)
        return self._keyrings.setdefault(identity, Keyring(identity, private, self._public))

    def refresh(self) -> None:
        """Take the files if they have changed. One that is bad is reported, and the old kept."""
        names = [PUBLIC_KEYS, *map(private_file, self._keyrings)]
        if not [name for name in names if self._has_changed(name)]:
            return
        with _keeping_the_old():
            if (public := read_public_keys(self._folder, self._grid)) is None:
                raise InputError(f"{self._folder / PUBLIC_KEYS} is gone. Copy it again.")
            self._public = public
            _log.info("Read %s again.", self._folder / PUBLIC_KEYS)
            for identity, keyring in list(self._keyrings.items()):
                with _keeping_the_old():
                    keyring.update(public, self._private(identity, public))

    def watched(self) -> contextlib.AbstractContextManager[None]:
        return polling("keys", LOOK_SECONDS, lambda _: self.refresh() if self._keyrings else None)

    def _has_changed(self, name: str) -> bool:
        before, self._stamps[name] = self._stamps.get(name), stamp_of(self._folder / name)
        return before != self._stamps[name]

    def _private(self, identity: str, public: PublicKeys) -> PrivateKey:
        path, wanted = self._folder / private_file(identity), public.current.get(identity)
        if wanted is None:
            raise InputError(
                f"{self._folder / PUBLIC_KEYS} has no key for {identity}. Run `minga keygen "
                f"{self._folder}`, send the operator the public file, and copy the {PUBLIC_KEYS} "
                "that you get back."
            )
        for key in read_private_keys(path):
            if key.public() == wanted:
                return key
        raise InputError(
            f"{path} is missing, or does not hold the key {wanted.fingerprint} that {PUBLIC_KEYS} "
            f"names for {identity}. Copy both again, or make a new key with `minga keygen`."
        )

    def _warn_if_unused(self, identity: str) -> None:
        if (self._folder / private_file(identity)).exists():
            _log.warning(
                "%s has a private key but no %s, so its messages travel in clear. Copy that file "
                "from the operator, and restart.",
                identity,
                self._folder / PUBLIC_KEYS,
            )


@contextlib.contextmanager
def _keeping_the_old() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        _log.error("%s The keys from before stay in use.", error)
