"""Forwarding in one session. Any end may at once be an origin, a forwarder and a receiver."""

from collections.abc import Callable, Collection
from functools import partial
from math import inf

from protocol.congestion.estimator import LOWEST_RATE, BandwidthEstimator
from protocol.forwarding import (
    FOR_NOBODY,
    MOST_MEMBERS,
    FeedStart,
    ForwardOffer,
    ForwardRequest,
    ForwardRoute,
    KeyFrameRequest,
    ThinLink,
)
from protocol.messages import Message
from protocol.session.bundle_sender import BundleSender
from protocol.session.config import SessionConfig
from protocol.session.demultiplexer import ForwardedPart, Item
from protocol.session.forwarding.forwarder import Forwarder
from protocol.session.forwarding.inbox import ForwardedInbox
from protocol.session.forwarding.links import MemberLink, may_forward
from protocol.session.forwarding.origin import ForwardingOrigin
from protocol.session.forwarding.thin_links import (
    Connections,
    IdleLinks,
    bundle_senders,
    share_downlink,
)
from protocol.session.forwarding.uplink import THIN_RATE, UplinkMonitor
from protocol.session.inputs import ParticipantId
from protocol.session.negotiation import knows_forwarding
from protocol.session.outputs import Forwarding, SessionOutput

UPDATE_SECONDS = 0.1
"""The most often that routes are reconsidered, unless a message or a leaver asks for it."""
NOT_THIN = ThinLink(thin=False, trickle=False)


class GroupForwarding:
    """Times are on the driver's clock. In a call of two it sends nothing."""

    def __init__(
        self,
        config: SessionConfig,
        connections: Connections,
        share_cap: Callable[[Collection[ParticipantId]], None],
        emit: Callable[[SessionOutput], None],
    ) -> None:
        self._hello, self._connections, self._emit = config.hello, connections, emit
        self._is_capped = config.cap is not None and config.cap < THIN_RATE
        self._links: dict[bytes, MemberLink] = {}
        self._uplink, self._idle = UplinkMonitor(config.cap), IdleLinks(connections, share_cap)
        self._origin, self._inbox = ForwardingOrigin(self._links), ForwardedInbox(self._links)
        self._forwarders: dict[MemberLink, Forwarder] = {}
        self._told: dict[MemberLink, dict[type[Message], Message]] = {}
        self._reported: dict[MemberLink, Forwarding] = {}
        self._update_at = -inf
        self.expected = 0
        """The participants, with those who are still on their way in."""

    def add(self, participant: ParticipantId, member: bytes, *, seems_thin: bool) -> None:
        """Once their hello has come, and before their first bundle is read."""
        if seems_thin:
            self._uplink.suspect_thin()
        connection = self._connections[participant]
        theirs, sender = connection.theirs, connection.media.sender
        if not (theirs and isinstance(sender, BundleSender) and member not in self._links):
            return
        if member and knows_forwarding(self._hello) and knows_forwarding(theirs):
            link = self._links[member] = MemberLink(participant, member, connection, sender, theirs)
            self._forwarders[link] = Forwarder(link, self._links)
            self._told[link], self._reported[link] = {ThinLink: NOT_THIN}, Forwarding(participant)
            connection.media.on_item = partial(self._on_item, link)
            self._update_at = -inf

    def remove(self, participant: ParticipantId) -> None:
        self._update_at = -inf
        for link in [each for each in self._links.values() if each.participant == participant]:
            del self._links[link.member], self._told[link], self._reported[link]
            self._forwarders.pop(link).serve(FOR_NOBODY)
            self._inbox.stop(link)
            for forwarder in self._forwarders.values():
                forwarder.stop(link)

    def update(self, now: float) -> None:
        if now < self._update_at:
            return
        self._update_at = now + UPDATE_SECONDS
        connections, links = self._connections, self._links.values()
        if connections:
            self._uplink.update(now, self._telling_estimators())
        is_group = max(len(connections), self.expected) > 1
        is_thin = self._uplink.is_thin and is_group
        for link in links:
            if link.is_up and link.sender.acks.received:
                link.up_at = min(link.up_at, now)
            # Until their first bundle says whether they are thin, all of us could bury their link.
            link.connection.await_first_bundle(is_group and not is_thin)
        senders = sum(bool(each.theirs and each.theirs.sends) for each in connections.values())
        senders += max(0, self.expected - len(connections))
        trickle = is_thin and self._hello.receives and senders > 1
        self._origin.update(now, is_thin=is_thin and self._codes_runs)
        self._choose_idle(now, is_thin)
        share_downlink(now, connections, links if trickle else ())
        for link in links:
            is_busy = not trickle or link.media.is_busy(now)
            link.sender.is_quiet = link in self._origin.forwarded and not (
                is_busy and link.theirs.sends
            )
            self._tell(link, ThinLink(is_thin, trickle))
            self._forwarders[link].update(now)
            if link.is_thin:
                self._tell(link, self._offer_to(link))
            self._report(link)

    def _telling_estimators(self) -> list[BandwidthEstimator]:
        """One link's limit may be the other end's, and that of a link to a thin end surely is."""
        connections = self._connections
        carrying = {
            key: sender.estimator
            for key, sender in bundle_senders(connections).items()
            if connections[key].media.carries_media and not connections[key].is_interrupted
        }
        if self._uplink.is_thin:
            return list(carrying.values())
        thin = {each.participant for each in self._links.values() if each.is_thin}
        return [each for key, each in carrying.items() if key not in thin and len(carrying) > 1]

    @property
    def _codes_runs(self) -> bool:
        """A forwarder passes on only the motion that comes in runs."""
        links = self._links.values()
        return self._hello.sends and all(each.sender.packer.codes_runs for each in links)

    def _choose_idle(self, now: float, is_thin: bool) -> None:
        origin, links = self._origin, self._links.values()
        idle = {each.participant for each in origin.forwarded if each in links}
        working = [each for each in links if each.is_up and each.participant not in idle]
        main = origin.forwarder or next(iter(working), None)
        if is_thin and main:  # a link that has died would otherwise keep its share
            idle |= {
                each.participant
                for each in links
                if each.connection.is_interrupted and each is not main
            }
        self._idle.update(now, frozenset(idle), main.participant if main else None)
        # The forwarder cannot thin a voice, so it must fit the thinnest of those who get it.
        offer = origin.forwarder and origin.forwarder.offer
        limit = max(offer.rate, LOWEST_RATE) if offer and offer.rate else inf
        busy = max(len(self._connections), self.expected) - len(idle)
        for link in links:
            sender, estimator = link.sender, link.sender.estimator
            sender.most_rate = limit if link is origin.forwarder else inf
            # With no cap to divide, each estimate is of the whole uplink until it meets the others.
            if is_thin and not self._is_capped and busy > 1 and not estimator.has_decreased:
                sender.most_rate = min(sender.most_rate, max(estimator.rate / busy, LOWEST_RATE))

    def _offer_to(self, origin: MemberLink) -> ForwardOffer:
        hears = [key for key, each in self._links.items() if each.is_up and each is not origin]
        forwards = self._uplink.is_ample and may_forward(self._hello)
        return ForwardOffer(hears[:MOST_MEMBERS], forwards, self._forwarders[origin].rate)

    def _tell(self, link: MemberLink, message: Message) -> None:
        if self._told[link].get(type(message)) != message:
            self._told[link][type(message)] = message
            link.send(message)

    def _on_item(self, link: MemberLink, item: Item, now: float) -> None:
        match item:
            case ForwardedPart():
                self._inbox.receive(link, item, now)
            case ThinLink(thin, trickle):
                link.is_thin, self._update_at = thin, -inf
                link.sender.set_trickle(trickle)
            case ForwardOffer():
                link.offer, self._update_at = item, -inf
            case ForwardRoute(via) if via != link.via:
                link.via = via
                link.connection.expect_quiet(bool(via))
                self._inbox.stop(link)
                link.sender.hurry()  # the origin waits for the acknowledgement
            case ForwardRequest():
                offer = self._told[link].get(ForwardOffer)
                has_offered = isinstance(offer, ForwardOffer) and offer.forwards
                self._forwarders[link].serve(item if has_offered else FOR_NOBODY)
                link.sender.hurry()
            case FeedStart() if self._hello.receives:
                self._inbox.start(link, item)
            case KeyFrameRequest():
                self._origin.on_key_frame_request(link, now)
            case _:
                self._forwarders[link].pass_on(item, now)

    def _report(self, link: MemberLink) -> None:
        via, origin = self._links.get(link.via), self._origin
        ours = origin.forwarded if link is origin.forwarder else ()
        state = Forwarding(
            link.participant,
            via.participant if via else None,
            frozenset(each.participant for each in ours),
            frozenset(each.participant for each in self._forwarders[link].feeds),
        )
        if state != self._reported[link]:
            self._reported[link] = state
            self._emit(state)
