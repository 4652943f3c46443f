"""Which avatar a person asks to be drawn as."""

from dataclasses import dataclass

from protocol.avatar.views import Avatar

SHA256_BYTES = 32


@dataclass(frozen=True)
class NamedModel:
    """A VRM or glTF file, by its SHA-256. It is never sent: the peer needs its own copy."""

    digest: bytes


Appearance = Avatar | NamedModel | str | None
"""A string names a built-in avatar. None is the built-in head."""
