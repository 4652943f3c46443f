"""Avatars on disk: files that the user names, and those that are remembered between calls."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import platformdirs

from facewire.files.outputs import write_atomically, writing
from protocol.avatar import texture_file
from protocol.avatar.file import MOST_BYTES, NewerAvatarError, pack_avatar, unpack_avatar
from protocol.avatar.live import LiveTexture
from protocol.avatar.views import DIGEST_BYTES, Avatar
from protocol.messages import ProtocolError
from shared.errors import FacewireError

log = logging.getLogger("facewire")

SUFFIX = ".fwa"
TEXTURE_SUFFIX = ".fwl"
MOST_OWN_AVATARS = 8
MOST_PEER_AVATARS = 100
MOST_MODELS = 16


def read_avatar(path: Path) -> Avatar:
    try:
        with path.open("rb") as file:
            return unpack_avatar(file.read(MOST_BYTES + 1))
    except OSError as error:
        raise FacewireError(f"cannot read {path} ({error.strerror}); check the name") from error
    except NewerAvatarError as error:
        raise FacewireError(
            f"{path} was made by a newer facewire ({error}); update this one"
        ) from error
    except ProtocolError as error:
        raise FacewireError(
            f"cannot use {path}: {error}; make one with 'facewire enrol PHOTO -o ME.fwa'"
        ) from error


def data_folder() -> Path:
    moved = os.environ.get("FACEWIRE_DATA")
    return Path(moved) if moved else platformdirs.user_data_path("facewire", appauthor=False)


class _LruFolder:
    """A cache of the most recently used files, named by digest. A failed write only warns."""

    def __init__(self, folder: Path, most: int, suffix: str = SUFFIX) -> None:
        self.folder, self._most, self._suffix = folder, most, suffix

    def path(self, digest: bytes) -> Path:
        return self.folder / f"{digest[:DIGEST_BYTES].hex()}{self._suffix}"

    def files(self) -> list[Path]:
        """The newest first, and only those named by a digest."""
        try:
            paths = self.folder.glob("[0-9a-f]" * 32 + self._suffix)
            return sorted(paths, key=lambda path: path.stat().st_mtime_ns, reverse=True)
        except OSError:
            return []

    def _put(self, digest: bytes, data: bytes) -> None:
        path = self.path(digest)
        try:
            with writing(path):
                self.folder.mkdir(0o700, parents=True, exist_ok=True)
                write_atomically(path, data)
                for oldest in [each for each in self.files() if each != path][self._most - 1 :]:
                    oldest.unlink(missing_ok=True)
        except FacewireError as error:
            log.warning("An avatar was not remembered: %s (FACEWIRE_DATA).", error)


class ModelCache(_LruFolder):
    """Copies of VRM and glTF files."""

    def __init__(self) -> None:
        super().__init__(data_folder() / "models", MOST_MODELS, ".glb")

    def keep(self, digest: bytes, data: bytes) -> None:
        self._put(digest, data)


class TextureCache(_LruFolder):
    """Live pictures as earlier calls left them, by their digests."""

    def __init__(self, folder: Path, most: int) -> None:
        super().__init__(folder, most, TEXTURE_SUFFIX)

    def find(self, name: bytes) -> LiveTexture | None:
        """`name` is the start of its digest."""
        return next(self._read(p for p in self.files() if p.stem.startswith(name.hex())), None)

    def newest_first(self) -> list[LiveTexture]:
        return list(self._read(self.files()[: self._most]))

    def keep(self, texture: LiveTexture) -> None:
        self._put(texture.digest, texture_file.pack_texture(texture))

    def _read(self, paths: Iterable[Path]) -> Iterator[LiveTexture]:
        for path in paths:
            with suppress(OSError, ProtocolError), path.open("rb") as file:
                texture = texture_file.unpack_texture(file.read(texture_file.MOST_BYTES))
                if self.path(texture.digest) == path:
                    yield texture


class AvatarCache(_LruFolder):
    """Avatars of people's own faces, by their portraits' digests."""

    @classmethod
    def own(cls) -> "AvatarCache":
        return cls(data_folder() / "me", MOST_OWN_AVATARS)

    @classmethod
    def peers(cls) -> "AvatarCache":
        return cls(data_folder() / "peers", MOST_PEER_AVATARS)

    @property
    def textures(self) -> TextureCache:
        return TextureCache(self.folder, self._most)

    def find(self, digest: bytes) -> Avatar | None:
        with suppress(FacewireError):
            avatar = read_avatar(self.path(digest))
            if avatar.portrait and avatar.portrait.digest == digest:
                return avatar
        return None

    def newest_first(self) -> list[Avatar]:
        found = (self.find(bytes.fromhex(path.stem)) for path in self.files()[: self._most])
        return [avatar for avatar in found if avatar]

    def keep(self, avatar: Avatar) -> None:
        """Stores it without its background, which only a call with --background keep may send."""
        if avatar.portrait:
            self._put(avatar.portrait.digest, pack_avatar(replace(avatar, room=None)))
