"""The messages between a room server and its clients."""

import hashlib
from dataclasses import dataclass, field
from typing import ClassVar

from protocol.messages import Message, unpack

PAIR_VERSION, GROUP_VERSION = 1, 2
"""The versions: rooms for two under a long invitation, and for a group under a code."""
TOKEN_BYTES = 16
MEMBER_BYTES = 8


@dataclass(frozen=True)
class OpenRoom(Message):
    TYPE = "open"
    ADDED = "token", "again"
    version: int
    room: bytes
    token: bytes = b""
    again: bool = False
    """Whether this member was in the room before, and so may find it open."""


@dataclass(frozen=True)
class JoinRoom(Message):
    TYPE = "join"
    ADDED = ("token",)
    version: int
    room: bytes
    token: bytes = b""


@dataclass(frozen=True)
class IceServerGrant(Message):
    """The STUN and TURN servers that a room server offers, with short-lived credentials."""

    ADDED: ClassVar[tuple[str, ...]] = "servers", "username", "password"
    servers: list[str] = field(default_factory=list)
    username: str = ""
    password: str = ""


@dataclass(frozen=True)
class RoomEntered(IceServerGrant):
    TYPE = "entered"
    ADDED = (*IceServerGrant.ADDED, "gateway")
    gateway: str = ""
    """The URL of a gateway that lets browsers into this server's rooms."""


@dataclass(frozen=True)
class MemberArrived(IceServerGrant):
    TYPE = "arrived"
    member: bytes = b""


@dataclass(frozen=True)
class Refused(Message):
    TYPE = "refused"
    reason: str
    """One of: version, no-room, full, taken, busy, malformed, too-fast, expired."""


@dataclass(frozen=True)
class SessionDescription(Message):
    """In a room for two, passed on to the other member: the guest's offer, or the host's answer."""

    TYPE = "description"
    sdp: str
    seal: bytes


@dataclass(frozen=True)
class RelayedNote(Message):
    """A message between a group's members. The server changes `member` from addressee to sender."""

    TYPE = "note"
    member: bytes
    data: bytes


@dataclass(frozen=True)
class MemberLeft(Message):
    """A member's connection to the server has closed."""

    TYPE = "left"
    ADDED = ("member",)
    member: bytes = b""


def member_of(token: bytes) -> bytes:
    """A member's public ID. Others learn it, but cannot claim it without the token."""
    return hashlib.sha256(token).digest()[:MEMBER_BYTES]


def unpack_signal(data: bytes | str) -> Message | None:
    return unpack(
        data,
        (
            OpenRoom,
            JoinRoom,
            RoomEntered,
            MemberArrived,
            Refused,
            SessionDescription,
            RelayedNote,
            MemberLeft,
        ),
    )
