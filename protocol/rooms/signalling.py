"""The messages between a room server and its clients."""

import hashlib
from dataclasses import dataclass, field

from protocol.messages import Message, unpack

PAIRS, GROUPS = 1, 2
"""The versions: rooms for two under a long invitation, and for a group under a code."""
TOKEN_BYTES, MEMBER_BYTES = 16, 8


@dataclass(frozen=True)
class Open(Message):
    TYPE = "open"
    ADDED = "token", "again"
    version: int
    room: bytes
    token: bytes = b""
    again: bool = False
    """Whether this member was in the room before, and so may find it open."""


@dataclass(frozen=True)
class Join(Message):
    TYPE = "join"
    ADDED = ("token",)
    version: int
    room: bytes
    token: bytes = b""


@dataclass(frozen=True)
class Reach(Message):
    """The STUN and TURN servers that a room server lends, with a sign-in that soon expires."""

    ADDED = "servers", "username", "password"
    servers: list[str] = field(default_factory=list)
    username: str = ""
    password: str = ""


@dataclass(frozen=True)
class Entered(Reach):
    TYPE = "entered"


@dataclass(frozen=True)
class Arrived(Reach):
    TYPE = "arrived"
    member: bytes = b""


@dataclass(frozen=True)
class Refused(Message):
    TYPE = "refused"
    reason: str
    """One of: version, no-room, full, taken, busy, malformed, too-fast, expired."""


@dataclass(frozen=True)
class Description(Message):
    """In a room for two, passed on to the other member: the guest's offer, or the host's answer."""

    TYPE = "description"
    sdp: str
    seal: bytes


@dataclass(frozen=True)
class Note(Message):
    """In a group's room. `member` is whom it is for, and once passed on, whom it is from."""

    TYPE = "note"
    member: bytes
    data: bytes


@dataclass(frozen=True)
class Left(Message):
    """A member's connection to the server has closed."""

    TYPE = "left"
    ADDED = ("member",)
    member: bytes = b""


def member_of(token: bytes) -> bytes:
    """Others learn the name, and cannot take it without the token."""
    return hashlib.sha256(token).digest()[:MEMBER_BYTES]


def unpack_signal(data: bytes | str) -> Message | None:
    return unpack(data, (Open, Join, Entered, Arrived, Refused, Description, Note, Left))
