"""The receiver's side: it takes forwarded media only from the member whom the origin has named."""

from dataclasses import dataclass, field

from protocol.avatar.pieces import PieceKind
from protocol.avatar.transfer import KIND
from protocol.bundles.forwarded import ForwardedBatch
from protocol.compact import frames
from protocol.compact.frames import SHORT_SEQUENCE, QuantisedFrame, ReferenceFrame
from protocol.control import Subject
from protocol.forwarding import FeedStart
from protocol.messages import ProtocolError, unpack
from protocol.session.demultiplexer import ForwardedPart
from protocol.session.forwarding.links import MemberLink, MemberLinks
from protocol.stream import Channel

OFFERS = PieceKind.OFFER, PieceKind.TEXTURE_OFFER
"""A forwarder may not ask what our cache holds."""


@dataclass(eq=False)
class _IncomingFeed:
    forwarder: MemberLink
    slot: int
    references: dict[int, ReferenceFrame] = field(default_factory=dict)

    def decode(self, frame: bytes) -> QuantisedFrame:
        decoded = frames.unpack(frame, self.references.get)
        self.references[decoded.numbers.sequence % SHORT_SEQUENCE] = decoded
        return decoded.numbers


class ForwardedInbox:
    def __init__(self, links: MemberLinks) -> None:
        self._links = links
        self._feeds: dict[MemberLink, _IncomingFeed] = {}
        """By origin."""

    def start(self, forwarder: MemberLink, start: FeedStart) -> None:
        # A feed that crossed a change of route is no fault of the forwarder's.
        origin = self._links.get(start.origin)
        if reused := self._origin_of(forwarder, start.slot):
            self.stop(reused)
        if origin and origin is not forwarder and origin.via == forwarder.member:
            self._feeds[origin] = _IncomingFeed(forwarder, start.slot)

    def stop(self, origin: MemberLink) -> None:
        self._feeds.pop(origin, None)

    def receive(self, forwarder: MemberLink, part: ForwardedPart, now: float) -> None:
        """Raises `ProtocolError`, which counts against the forwarder."""
        if len(part.data) < 2:
            raise ProtocolError("forwarded media is cut short")
        if (origin := self._origin_of(forwarder, part.data[0])) is None:
            return
        feed, media, data = self._feeds[origin], origin.media, part.data[1:]
        if part.is_reliable:
            items = media.incoming.forwarded_message(*_checked(data), now - media.origin)
        else:
            batch = ForwardedBatch.unpack(data, now - media.origin)
            if batch.voice:
                forwarder.media.speech.note(now)
            faces = [feed.decode(frame) for frame in batch.frames]
            media.incoming.faces.counter.payload_bytes += sum(map(len, batch.frames))
            items = media.incoming.forwarded_media(feed, faces, batch.voice, part.is_stale)
        for item in items:
            media.route(item, now)

    def _origin_of(self, forwarder: MemberLink, slot: int) -> MemberLink | None:
        feeds = self._feeds.items()
        return next((key for key, f in feeds if f.forwarder is forwarder and f.slot == slot), None)


def _checked(data: bytes) -> tuple[Channel, bytes]:
    """Only what a face is drawn from: no text, no bye and no route."""
    channel, message = data[0], data[1:]
    if channel == Channel.CONTROL and unpack(message, [Subject]):
        return Channel.CONTROL, message
    if channel == Channel.AVATAR and message and message[0] & KIND not in OFFERS:
        return Channel.AVATAR, message
    raise ProtocolError("a message came that may not be forwarded")
