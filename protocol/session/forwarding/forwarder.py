"""The forwarder's side: it passes one origin's media to the members whom that origin lists."""

from math import inf, isclose

from protocol.avatar.views import Avatar
from protocol.control import Subject
from protocol.forwarding import ForwardRequest, KeyFrameRequest
from protocol.session.demultiplexer import Item, RunFrame
from protocol.session.forwarding.feed import ForwardedFeed
from protocol.session.forwarding.links import MemberLink, MemberLinks
from protocol.voice.frames import VoiceByteCounter, VoiceFrame

FEED_SHARE = 0.8
"""Of our rate to a thin receiver, that an origin may fill."""
RATE_STEP = 0.15
"""The share by which that must change before the origin is told."""
KEY_REQUEST_SECONDS = 5.0
"""Between requests for a key frame. The origin grants fewer."""


class Forwarder:
    """For one origin. Times are on the driver's clock."""

    def __init__(self, origin: MemberLink, links: MemberLinks) -> None:
        self._origin, self._links = origin, links
        self.feeds: dict[MemberLink, ForwardedFeed] = {}
        self._subject: Subject | None = None
        self._avatar, self._voice = Avatar(), VoiceByteCounter()
        self._asked_at = -inf
        self.rate = 0
        """As an offer states it."""

    def serve(self, request: ForwardRequest) -> None:
        listed = {
            link: shift
            for member, shift in zip(request.members, request.shifts, strict=True)
            if (link := self._links.get(member))
            and link is not self._origin
            and link.theirs.receives
        }
        for link in [each for each in self.feeds if each not in listed]:
            self.stop(link)
        for link, shift in listed.items():
            if link not in self.feeds and link.sender.packer.takes_feeds:
                feed = self.feeds[link] = link.sender.packer.add_feed(self._origin.member, shift)
                feed.set_avatar(self._avatar)
                if self._subject:
                    feed.add_subject(self._subject)

    def stop(self, receiver: MemberLink) -> None:
        if feed := self.feeds.pop(receiver, None):
            receiver.sender.packer.feeds.remove(feed)

    def pass_on(self, item: Item, now: float) -> None:
        """`item` came from the origin itself. What was forwarded to us goes no further."""
        match item:
            case RunFrame(numbers, time):
                for link, feed in self.feeds.items():
                    feed.add_face(numbers, time, now - link.media.origin)
            case VoiceFrame() if self.feeds and self._voice.is_new(item):
                for link, feed in self.feeds.items():
                    feed.add_voice(item, now - link.media.origin)
            case Subject():
                self._subject = item
                for link, feed in self.feeds.items():
                    if link.sender.packer.takes_feeds:
                        feed.add_subject(item)
            case Avatar():
                is_refreshed, self._avatar = item.live is not self._avatar.live, item
                for feed in self.feeds.values():
                    feed.set_avatar(item)
                    if is_refreshed and (refresh := self._origin.media.incoming.avatar.refresh):
                        feed.add_refresh(refresh)

    def update(self, now: float) -> None:
        estimators = (link.sender.estimator for link in self.feeds if link.is_thin)
        rate = FEED_SHARE * min((each.rate for each in estimators if each.has_met_limit), default=0)
        if not isclose(rate, self.rate, rel_tol=RATE_STEP):
            self.rate = round(rate)
        # A thin receiver would only fall behind again, and a key frame blurs everyone's picture.
        is_needed = any(
            feed.has_fallen_behind and not link.is_thin for link, feed in self.feeds.items()
        )
        if is_needed and now >= self._asked_at + KEY_REQUEST_SECONDS:
            self._asked_at = now
            self._origin.send(KeyFrameRequest())
