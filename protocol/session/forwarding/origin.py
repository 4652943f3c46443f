"""The thin end's side: it chooses a forwarder, and moves each receiver over without a gap.

| step                                        | voice and motion | picture             |
|---------------------------------------------|------------------|---------------------|
| the receiver is sent a `ForwardRoute`       | direct           | stopped             |
| it has that; the forwarder is asked         | direct           | a key frame follows |
| the forwarder has the `ForwardRequest`      | forwarded        | forwarded           |

The way back is one step: a route that names nobody, and then a key frame on the direct link.
"""

from math import inf

from protocol.forwarding import FOR_NOBODY, ForwardRequest, ForwardRoute
from protocol.session.forwarding.links import MemberLink, MemberLinks

HEARD_SECONDS = 1.5
"""A member who has been silent for longer is not chosen."""
REST_SECONDS = 10.0
"""Before a forwarder that was dropped may be chosen again, or one that works is replaced."""
SETTLING_SECONDS = 1.0
"""The least between two changes that add receivers, since each costs a key frame."""
OFFER_SECONDS = 5.0
"""The longest that a new link's picture waits for a forwarder to be found."""
KEY_FRAME_SECONDS = 20.0
"""The least between two key frames that the forwarder asks for."""
SHIFT_STEP = 4
"""Milliseconds. Voice is timed in such steps, so a shift of whole ones rounds nothing again."""


class ForwardingOrigin:
    def __init__(self, links: MemberLinks) -> None:
        self._links = links
        self.forwarder: MemberLink | None = None
        self.forwarded: set[MemberLink] = set()
        """Those to whom the forwarder passes our media."""
        self._wanted: set[MemberLink] = set()
        self._requested: set[MemberLink] = set()
        self._routes: dict[MemberLink, tuple[bytes, int]] = {}
        """What each was last told, and the receipt for it."""
        self._request_receipt = 0
        self._added_at = self._key_at = self._down_at = self._unbeaten_at = -inf

    def update(self, now: float, *, is_thin: bool) -> None:
        heard = [each for each in self._links.values() if _is_heard(each, now)]
        if is_thin and self.forwarder in self._links.values():
            # If nobody is heard, the fault is in our own link, and no other route would do better.
            self._down_at = self._down_at if heard else now
            if now < self._down_at + HEARD_SECONDS:
                return
        self._set_forwarder(self._chosen(heard, now) if is_thin else None, now)
        wanted = self._reached_by(self.forwarder)
        if wanted - self._wanted and now >= self._added_at + SETTLING_SECONDS:
            self._added_at = now
        else:
            wanted &= self._wanted
        self._wanted = wanted
        self._tell_receivers()
        self._ask_forwarder(now)
        links = self._links.values()
        has_hope = is_thin and any(each.may_forward or not each.offer for each in links)
        for link in links:
            link.media.set_sends_picture(self._gets_picture(link, now, has_hope))

    def on_key_frame_request(self, link: MemberLink, now: float) -> None:
        if link is self.forwarder and now >= self._key_at + KEY_FRAME_SECONDS:
            self._key_at = now
            link.media.restart_picture()

    def _gets_picture(self, link: MemberLink, now: float, has_hope: bool) -> bool:
        """A key frame that is about to be replaced would only hold up the messages behind it."""
        if link in self._wanted or link.sender.awaits_peer:
            return False
        if link is self.forwarder:
            return link.media.sends_picture or bool(self._requested)
        is_new = now < link.up_at + OFFER_SECONDS and not link.media.has_sent_picture
        return not (is_new and has_hope)

    def _chosen(self, heard: list[MemberLink], now: float) -> MemberLink | None:
        """Whoever reaches the most, and of those the nearest. One that works is seldom replaced."""
        reach = {
            each: count
            for each in heard
            if now >= each.dropped_at + REST_SECONDS and (count := len(self._reached_by(each)))
        }
        reached = len(self._reached_by(self.forwarder))
        if max(reach.values(), default=0) <= reached:
            self._unbeaten_at = now
        if reached and now < self._unbeaten_at + REST_SECONDS:
            return self.forwarder
        self._unbeaten_at = now
        return max(reach, key=lambda each: (reach[each], -each.media.rtt), default=None)

    def _reached_by(self, forwarder: MemberLink | None) -> set[MemberLink]:
        """Each of the two must say that it hears the other."""
        if forwarder is None or self._links.get(forwarder.member) is not forwarder:
            return set()
        if not (forwarder.is_up and forwarder.may_forward and forwarder.offer):
            return set()
        return {
            each
            for each in self._links.values()
            if each is not forwarder
            and each.is_up
            and each.theirs.receives
            and each.member in forwarder.offer.hears
            and each.offer
            and forwarder.member in each.offer.hears
        }

    def _set_forwarder(self, forwarder: MemberLink | None, now: float) -> None:
        if forwarder is not self.forwarder:
            if self.forwarder:
                self.forwarder.dropped_at = now
                self.forwarder.send(FOR_NOBODY)
            self.forwarder, self._added_at = forwarder, -inf
            self._wanted, self._requested, self.forwarded = set(), set(), set()

    def _tell_receivers(self) -> None:
        self._routes = {each: self._routes.get(each, (b"", 0)) for each in self._links.values()}
        for link, (told, _) in self._routes.items():
            via = self.forwarder.member if self.forwarder and link in self._wanted else b""
            if via != told:
                self._routes[link] = via, link.send(ForwardRoute(via))

    def _ask_forwarder(self, now: float) -> None:
        if (forwarder := self.forwarder) is None:
            return
        # All at once, so that one key frame serves them all.
        all_know = all(each.has_received(self._routes[each][1]) for each in self._wanted)
        receivers = self._wanted if all_know else self._requested & self._wanted
        if receivers != self._requested:
            ordered = sorted(receivers, key=lambda each: each.member)
            shifts = [_shift(forwarder, each) for each in ordered]
            request = ForwardRequest([each.member for each in ordered], shifts)
            self._request_receipt = forwarder.send(request)
            if receivers - self._requested:
                self._key_at = now
                forwarder.media.restart_picture()
            self._requested = receivers
        has_request = forwarder.has_received(self._request_receipt)
        self.forwarded = self._requested if has_request else self.forwarded & self._requested


def _is_heard(link: MemberLink, now: float) -> bool:
    return link.is_up and now - link.connection.last_heard < HEARD_SECONDS


def _shift(forwarder: MemberLink, receiver: MemberLink) -> int:
    seconds = forwarder.media.origin - receiver.media.origin
    return SHIFT_STEP * round(1000 * seconds / SHIFT_STEP)
