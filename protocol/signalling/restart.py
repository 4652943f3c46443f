"""The notes in which two members of a call exchange new ICE candidates through their room.

They are sealed with AES-GCM, under a key for each direction. A note's count is its nonce, and only
ever rises, so the server can drop or delay a note but cannot read, alter, reflect or replay it.
"""

import ipaddress
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from protocol.messages import Message, ProtocolError, unpack

MOST_CANDIDATES = 12
NONCE_BYTES = 12
KINDS = "host", "srflx", "relay"
_KIND_AND_PORT = struct.Struct(">BH")


class CandidateAddress(NamedTuple):
    kind: str
    host: str
    port: int

    def pack(self) -> bytes:
        address = ipaddress.ip_address(self.host).packed
        return _KIND_AND_PORT.pack(KINDS.index(self.kind), self.port) + address

    @classmethod
    def unpack(cls, data: bytes) -> "CandidateAddress | None":
        """None if it is of an unknown kind, or no address of one other machine."""
        if len(data) - _KIND_AND_PORT.size not in (4, 16):
            raise ProtocolError("a candidate is of the wrong size")
        kind, port = _KIND_AND_PORT.unpack_from(data)
        address = ipaddress.ip_address(data[_KIND_AND_PORT.size :])
        address = getattr(address, "ipv4_mapped", None) or address
        is_remote = not (address.is_loopback or address.is_multicast or address.is_unspecified)
        if kind < len(KINDS) and port and is_remote:
            return cls(KINDS[kind], str(address), port)
        return None


@dataclass(frozen=True)
class RestartNote(Message):
    TYPE = "restart"
    count: int
    sealed: bytes


@dataclass(frozen=True)
class CandidateList(Message):
    """What a note seals: all of its sender's candidates, in place of any earlier ones."""

    TYPE = "candidates"
    ADDED = ("asks",)
    addresses: list[bytes]
    asks: bool = False
    """Whether the sender wants the other's list in reply."""


class RestartCipher:
    """One end's side of the exchange. `key` must belong to this one call."""

    def __init__(self, key: bytes, ours: bytes, theirs: bytes) -> None:
        self._sealing, self._opening = (
            AESGCM(HKDF(SHA256(), 32, None, b"facewire restart " + sender).derive(key))
            for sender in (ours, theirs)
        )
        self._sent = self._opened = 0

    def seal(self, candidates: Sequence[CandidateAddress], *, asks: bool) -> RestartNote:
        """Of too many, the first are kept."""
        self._sent += 1
        plain = CandidateList([each.pack() for each in candidates[:MOST_CANDIDATES]], asks).pack()
        nonce = self._sent.to_bytes(NONCE_BYTES)
        return RestartNote(self._sent, self._sealing.encrypt(nonce, plain, None))

    def open(self, note: RestartNote) -> tuple[list[CandidateAddress], bool]:
        """The candidates, and whether ours are asked for."""
        if note.count <= self._opened:
            raise ProtocolError("a restart note is replayed, or overtaken")
        try:
            plain = self._opening.decrypt(note.count.to_bytes(NONCE_BYTES), note.sealed, None)
        except InvalidTag as error:
            raise ProtocolError("a restart note was sealed under another key") from error
        self._opened = note.count
        listed = unpack(plain, [CandidateList])
        if listed is None or len(listed.addresses) > MOST_CANDIDATES:
            raise ProtocolError("a restart note holds no list of candidates, or too long a one")
        return [*filter(None, map(CandidateAddress.unpack, listed.addresses))], listed.asks


def unpack_restart(data: bytes) -> RestartNote | None:
    return unpack(data, [RestartNote])
