"""The connections that take part in forwarding, as its parts see them."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from protocol.control import GATEWAY, Hello
from protocol.forwarding import ForwardOffer
from protocol.messages import Message
from protocol.session.bundle_sender import BundleSender
from protocol.session.connection import Connection
from protocol.session.inputs import ParticipantId
from protocol.session.media_link import MediaLink
from protocol.session.states import State


@dataclass(eq=False)
class MemberLink:
    """To a member who has the feature, as we do, and has a name in the room."""

    participant: ParticipantId
    member: bytes
    connection: Connection
    sender: BundleSender
    theirs: Hello
    up_at: float = inf
    """When it first worked in both directions."""
    dropped_at: float = -inf
    """When they last ceased to be our forwarder."""
    is_thin: bool = False
    """Whether they have said so."""
    offer: ForwardOffer | None = None
    """Their latest."""
    via: bytes = b""
    """The member whom they have named as their forwarder to us."""

    @property
    def media(self) -> MediaLink:
        return self.connection.media

    @property
    def is_up(self) -> bool:
        return self.connection.state in (State.STARTING, State.LIVE)

    @property
    def may_forward(self) -> bool:
        return bool(self.offer and self.offer.forwards) and may_forward(self.theirs)

    def send(self, message: Message) -> int:
        """Gives the value to ask `has_received` with."""
        self.sender.add_message(message)
        self.sender.hurry()
        return self.sender.packer.stream.added

    def has_received(self, receipt: int) -> bool:
        return self.sender.packer.stream.acknowledged >= receipt


MemberLinks = Mapping[bytes, MemberLink]
"""By member."""


def may_forward(hello: Hello) -> bool:
    """A public gateway's operator is trusted by its guest, and by nobody else."""
    return hello.receives and GATEWAY not in hello.features
