"""The control messages of a group in which one member forwards for another."""

from dataclasses import dataclass

from protocol.messages import Message, ProtocolError

MEMBER_BYTES = 8
MOST_MEMBERS = 7
"""Besides the one who names them."""
LARGEST_SHIFT = 30 * 86_400_000
"""Milliseconds between two of an end's call clocks."""
SLOTS = 256


def _check_members(members: list[bytes]) -> None:
    if len(members) > MOST_MEMBERS or any(len(each) != MEMBER_BYTES for each in members):
        raise ProtocolError("a message names too many members, or one wrongly")


@dataclass(frozen=True)
class ThinLink(Message):
    """Whether this end is thin, and so wants a `ForwardOffer`."""

    TYPE = "thin"
    thin: bool
    trickle: bool
    """Whether it wants only a trickle from those who are not speaking."""


@dataclass(frozen=True)
class ForwardOffer(Message):
    """To a thin end, and again whenever it changes."""

    TYPE = "offer"
    ADDED = ("rate",)
    hears: list[bytes]
    """The other members with whom this end has a working link that can carry forwarded media."""
    forwards: bool
    """Whether it would forward to them."""
    rate: int = 0
    """Bits a second that the thinnest of those to whom it does forward can take. 0 for no limit."""

    def __post_init__(self) -> None:
        _check_members(self.hears)


@dataclass(frozen=True)
class ForwardRoute(Message):
    """From the origin to a receiver: who may pass on its media."""

    TYPE = "route"
    via: bytes
    """Empty for nobody."""

    def __post_init__(self) -> None:
        _check_members([self.via] if self.via else [])


@dataclass(frozen=True)
class ForwardRequest(Message):
    """From the origin to its forwarder: all who are to get its media from now on."""

    TYPE = "forward"
    members: list[bytes]
    shifts: list[int]
    """For each, the origin's call clock with them less that with the forwarder, in milliseconds."""

    def __post_init__(self) -> None:
        _check_members(self.members)
        is_in_range = all(abs(each) <= LARGEST_SHIFT for each in self.shifts)
        if len(self.shifts) != len(self.members) or not is_in_range:
            raise ProtocolError("a request to forward is out of range")


@dataclass(frozen=True)
class FeedStart(Message):
    """From the forwarder to a receiver: whose media a slot carries."""

    TYPE = "feed"
    slot: int
    origin: bytes

    def __post_init__(self) -> None:
        _check_members([self.origin])
        if not 0 <= self.slot < SLOTS:
            raise ProtocolError("a feed's slot is out of range")


@dataclass(frozen=True)
class KeyFrameRequest(Message):
    """From the forwarder to the origin, for a receiver who fell behind the live picture."""

    TYPE = "key"


FOR_NOBODY = ForwardRequest([], [])
FORWARDING_MESSAGES = (
    ThinLink,
    ForwardOffer,
    ForwardRoute,
    ForwardRequest,
    FeedStart,
    KeyFrameRequest,
)
