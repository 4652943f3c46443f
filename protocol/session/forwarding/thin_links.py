"""How a thin end divides its links: which of them idle, and who gets what of its downlink."""

from collections.abc import Callable, Collection, Mapping
from statistics import median_high

from protocol.congestion.estimator import LOWEST_RATE, rate_under
from protocol.congestion.trickle import TRICKLE_RATES, TRICKLE_SHARE
from protocol.session.bundle_sender import BundleSender
from protocol.session.connection import Connection
from protocol.session.forwarding.links import MemberLink
from protocol.session.inputs import ParticipantId
from shared.arrays import clamp

IDLE_SHARE = 0.25
"""Of the uplink, that all idle links together may take for snapshots and texts."""
LEAST_IDLE_CAP = 2000
"""Bits a second."""
SPEECH_GAP_SECONDS = 0.8
"""A speaker who has been silent for longer no longer shares the downlink."""

Connections = Mapping[ParticipantId, Connection]


def bundle_senders(connections: Connections) -> dict[ParticipantId, BundleSender]:
    senders = ((key, each.media.sender) for key, each in connections.items())
    return {key: sender for key, sender in senders if isinstance(sender, BundleSender)}


class IdleLinks:
    """An idle link carries no media of ours. The others get its part of the rate."""

    def __init__(
        self, connections: Connections, share_cap: Callable[[Collection[ParticipantId]], None]
    ) -> None:
        """`share_cap` divides the cap among all but those that it is given."""
        self._connections, self._share_cap = connections, share_cap
        self.participants: frozenset[ParticipantId] = frozenset()
        self._rate = 0.0

    def update(
        self, now: float, idle: frozenset[ParticipantId], main: ParticipantId | None
    ) -> None:
        """What the idle links send is charged to the pacer of the `main` one."""
        senders = bundle_senders(self._connections)
        busy = {key: each for key, each in senders.items() if key not in idle}
        if idle != self.participants:
            before = [each for key, each in senders.items() if key not in self.participants]
            # A forwarder that has left took its estimate with it.
            self._rate = sum(each.rate for each in before) or self._rate
            for key in self.participants - idle:
                if connection := self._connections.get(key):
                    connection.media.set_cap(None)
            self.participants = idle
            self._share_cap(idle)
            for sender in busy.values():
                sender.raise_rate(self._rate / len(busy), now)
        elif busy:
            self._rate = sum(each.rate for each in busy.values())
        for key, sender in senders.items():
            self._connections[key].media.is_idle = key in idle
            sender.pays_through = busy.get(main) if key in idle and main is not None else None
            if key in idle:
                cap = max(IDLE_SHARE * self._rate / len(idle) - rate_under(0), LEAST_IDLE_CAP)
                self._connections[key].media.set_cap(cap)
                sender.estimator.raise_to(cap)


def share_downlink(now: float, connections: Connections, trickling: Collection[MemberLink]) -> None:
    """Each is told what is left when the speakers have their parts, and the rest their trickles."""
    asked = {each.participant for each in trickling}
    is_full = {
        key: key not in asked or each.media.is_busy(now, SPEECH_GAP_SECONDS)
        for key, each in connections.items()
        if each.theirs and each.theirs.sends
    }
    senders = bundle_senders(connections)
    # All cross the one downlink, and the others' packets can upset any one link's measure.
    rates = [rate for key in asked if (rate := senders[key].estimator.downlink_rate())]
    for key, sender in senders.items():
        if key not in asked or not rates:
            sender.set_downlink_share(None)
            continue
        others = [full for other, full in is_full.items() if other != key]
        # Whoever speaks next most likely does so alone, and their first words should not be rough.
        sharing = others.count(True) if is_full.get(key) else 0
        rate = median_high(rates)
        left = rate - clamp(TRICKLE_SHARE * rate, *TRICKLE_RATES) * (len(others) - sharing)
        sender.set_downlink_share(max(left / (1 + sharing), LOWEST_RATE))
