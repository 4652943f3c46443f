"""Sending in bundles: it joins the estimator, allocator, pacer and acknowledgements."""

from dataclasses import replace
from math import inf

from protocol.avatar.transfer import AvatarSender
from protocol.bundles.format import Bundle, BundleHeader
from protocol.bundles.framing import SRTP
from protocol.codecs.choice import CODEC_CLASSES
from protocol.congestion.ack_timer import AckTimer
from protocol.congestion.acks import AckTracker, Feedback
from protocol.congestion.allocator import (
    SNAPSHOT_SHARE,
    TICK,
    Allocation,
    BitrateAllocator,
    CallCosts,
)
from protocol.congestion.estimator import BandwidthEstimator, initial_rate
from protocol.congestion.pacer import Pacer
from protocol.congestion.rate_meter import RateMeter
from protocol.congestion.trickle import TrickleGate
from protocol.messages import Message
from protocol.peer_clock import PeerClock
from protocol.session.bundle_packer import BundlePacker
from protocol.session.demultiplexer import BundleArrival
from protocol.session.inputs import TransportStatus
from protocol.session.media_sender import Packet
from protocol.session.negotiation import Terms
from protocol.stream import FaceEncoder
from protocol.voice.frames import VoiceFrame, VoiceMode
from shared.face import FaceState

PORTRAIT_SECONDS = 4.0
"""The longest that a call waits for its first portrait to leave, so as to open on a face."""
FAR_RTT = 0.4
"""Seconds, from which sending a coarse portrait costs less than asking whether it is needed."""
BLACKOUT_SECONDS = 2.5
"""With no bundle heard for this long, only empty ones go, so that none piles up in a modem."""
COLLAPSE_ACK_SECONDS = 0.2
"""Between acknowledgements while we hold our media back, so that the peer sees its queue soon."""
CONSENT_SECONDS = 30.0
"""After this long a silence only STUN may be sent (RFC 7675)."""
SPEAKING_SECONDS = 1.0
"""After the last frame of voice, until its share goes to the picture."""
RUN_FRAME_BYTES = 9.0, 4.0
"""What the first frame of a run of motion usually costs, and each one after it."""
SMALL_BUNDLE_SECONDS = 2.5
"""Between bundles that go without the picture, for the estimator to compare sizes."""
RATE_REPORT_SECONDS = 2.0
"""Between reports of the other direction's rate."""
EAGER_SECONDS = 8.0
"""At the start of a call every bundle has that report, since the peer's estimate grows fast."""
PROMPT_VOICE_RATE = 90_000
"""Bits a second, from which voice may take a packet of its own."""
HURRIED_GAP_SECONDS = 0.01
"""The least between a bundle and one that leaves early."""
SHARE_STEP = 1.3
"""A share of a peer's downlink that grows by this factor was freed by another speaker."""
LEAST_OWN_SHARE = 0.3
"""Of the rate, that our own media is planned for, however much else the link carries."""


class BundleSender:
    def __init__(
        self,
        encoder: FaceEncoder,
        terms: Terms,
        prefer: str | None,
        avatar: AvatarSender | None,
        clock: PeerClock,
        cap: float | None,
        origin: float,
    ) -> None:
        """`origin` is the zero of our call clock, on the driver's."""
        self._encoder, self._clock, self._cap, self._origin = encoder, clock, cap, origin
        self._avatar, self._prefer = avatar, prefer
        self.estimator = BandwidthEstimator(initial_rate(None, cap), cap)
        assert terms.framing
        self._framing, self.acks, self._pacer = terms.framing, AckTracker(), Pacer()
        self._ack_timer = AckTimer(self._framing, self.acks)
        self.packer = BundlePacker(self._framing, encoder, avatar)
        frame_bytes = (
            RUN_FRAME_BYTES if self.packer.codes_runs else CODEC_CLASSES[terms.codec].FRAME_BYTES
        )
        costs = CallCosts(self._framing, frame_bytes, terms.voices, prefer)
        self.allocator = BitrateAllocator(self.estimator.rate, costs)
        self.crowded = False
        """Whether either end shows many people."""
        self.trickle = TrickleGate(avatar)
        self.is_quiet = False
        """Whether the peer expects only a rare keepalive, and sends little that needs an ack."""
        self.awaits_peer = False
        """Whether to send only empty bundles, as in a blackout."""
        self.silence_allowance = 0.0
        """Seconds more before a blackout, for a peer who is quiet."""
        self.pays_through: BundleSender | None = None
        """For an idle link: the one whose pacer makes room for what this one sends."""
        self.most_rate, self._idle_links = inf, RateMeter()
        self._downlink_share: float | None = None
        self._side_rate = 0.0
        """Bits a second that go to forwarded media, or to idle links."""
        self._started_at: float | None = None
        self._bytes_charged = self._upkeep = 0
        self._face_is_new = self._voice_is_new = self._is_hurried = False
        self._last_heard = self._last_blackout = self._last_voice = -inf
        self._last_small = self._last_rate_report = -inf

    @property
    def is_flushed(self) -> bool:
        return self.packer.queue.is_empty and not self.packer.messages_waiting

    @property
    def frames_dropped(self) -> int:
        return self.packer.queue.dropped

    @property
    def messages_waiting(self) -> int:
        return self.packer.messages_waiting

    @property
    def motion_fps(self) -> float:
        return self._allocation.fps

    @property
    def rate(self) -> float:
        return min(self.estimator.rate, self.most_rate)

    @property
    def _allocation(self) -> Allocation:
        return self.trickle.applied_to(self.allocator.allocation)

    def ready_at(self, *, has_portrait: bool | None) -> float:
        if self._started_at is None:
            return inf
        if has_portrait is False:
            return self._started_at
        has_left = self._pacer.free_at if self.packer.portrait_has_left else inf
        return min(has_left, self._started_at + PORTRAIT_SECONDS)

    def budget(self, now: float) -> tuple[VoiceMode | None, float]:
        speaking = now - self._last_voice < SPEAKING_SECONDS
        share = 1 - SNAPSHOT_SHARE * self.packer.snapshots.is_sending
        rate = share * self.allocator.picture_rate(speaking=speaking)
        return self.allocator.allocation.voice, self.trickle.picture_rate(rate)

    @property
    def snapshot_rate(self) -> float:
        return SNAPSHOT_SHARE * self.allocator.picture_rate(speaking=True)

    def set_cap(self, cap: float | None) -> None:
        self._cap = cap
        self.estimator.set_cap(cap)

    def raise_rate(self, rate: float, now: float) -> None:
        """Other links of the same uplink have stopped using that much."""
        if self._cap and not self.estimator.has_decreased:
            rate = max(rate, initial_rate(None, self._cap))
        self.estimator.raise_to(rate)
        self.allocator.reset()
        self._allocate(now - self._origin)

    def set_trickle(self, is_on: bool) -> None:
        """The others' trickles leave less than a call of two has, and the picture makes that up."""
        self.trickle.is_on = is_on
        self.allocator.set_preference(self._prefer or ("voice" if is_on else None))

    def set_downlink_share(self, rate: float | None) -> None:
        """It is reported to the peer in place of the whole link's rate."""
        if rate != self._downlink_share:
            self._downlink_share, self._last_rate_report = rate, -inf

    def add_face(self, state: FaceState) -> None:
        self._face_is_new = True
        self.packer.queue.add_face(state, self._allocation)

    def add_voice(self, frame: VoiceFrame) -> None:
        self._last_voice, self._voice_is_new = frame.end, True
        self.packer.queue.voice.append(frame)
        self.trickle.speech.note(frame.end)

    def add_message(self, message: Message) -> None:
        self.packer.add_message(message.pack())

    def hurry(self) -> None:
        """The next bundle leaves as soon as the pacer allows."""
        self._is_hurried = True

    def on_bundle(self, now: float, arrival: BundleArrival) -> None:
        if self._is_blackout(now):
            self._last_blackout = now
        self._last_heard = now
        if arrival.link_rate:
            before = self.estimator.share_reported
            self.estimator.on_rate_report(arrival.link_rate)
            if self.trickle.is_on:
                has_grown = self.estimator.share_reported > SHARE_STEP * before
                self.estimator.follow_share(may_rise=has_grown or self.trickle.is_silent)
        if feedback := self.acks.on_received(arrival.header, now):
            self._on_feedback(now, feedback, arrival.header)
        self._ack_timer.on_received(now, needs_ack=arrival.needs_ack, has_frames=arrival.has_frames)
        size, one_way = arrival.size + self._framing.transport_bytes, min(self._clock.rtt / 2, 1.0)
        in_flight = self.acks.in_flight.values()
        delay = now - arrival.header.sent / 1000
        self._hold(self.estimator.on_packet(now, size, delay, one_way, in_flight))
        self._allocate(now)

    def poll(self, now: float, status: TransportStatus) -> list[Packet]:
        face_is_new, self._face_is_new = self._face_is_new, False
        voice_is_new, self._voice_is_new = self._voice_is_new, False
        if self._started_at is None:
            if not status.control_acknowledged:  # bundles mean nothing without our hello
                return []
            self._start(now, status)
        if (upkeep := status.bytes_out - self._bytes_charged) > 0:
            self._charge(now, upkeep)
            self._upkeep += upkeep
        if not self._may_send(now, status):
            return []
        self.packer.snapshots.advance(now)
        forwards_speech = any(feed.speech.is_recent(now) for feed in self.packer.feeds)
        self.trickle.update(
            now, has_snapshot=self.packer.snapshots.is_sending, forwards_speech=forwards_speech
        )
        self.packer.trickles, self.packer.holds_avatar = (
            self.trickle.is_on,
            self.trickle.holds_picture,
        )
        pacer, allocation = self._pacer, self._allocation
        self.packer.queue.drop_stale(now, allocation)
        self.packer.refill(now)
        if self._is_blackout(now) or now < pacer.media_free_at:
            is_due = now >= self.deadline(now, status)
            return [self._sent(now, Bundle(self.acks.header(now)))] if is_due else []
        is_cued = pacer.is_cued(now, self.packer.queue, allocation, face_is_new, voice_is_new)
        if now < min(self._due(), self.deadline(now, status)) and not is_cued:
            return []
        if self._framing is SRTP and self._last_small == -inf:  # for the peer to compare sizes with
            self._last_small = now
            return [self._sent(now, Bundle(self.acks.header(now))), *self._filled(now)]
        return self._filled(now)

    def _filled(self, now: float) -> list[Packet]:
        self._is_hurried = False
        allocation, rate = self._allocation, self.allocator.steady_rate + self._side_rate
        room = self.trickle.room(self._pacer.room(now, allocation.interval, rate))
        room -= self._framing.transport_bytes
        if not self.estimator.is_at_cap and now >= self._last_small + SMALL_BUNDLE_SECONDS:
            self._last_small, room = now, 0
        return [self._sent(now, self.packer.pack(self.acks.header(now), now, allocation, room))]

    def deadline(self, now: float, status: TransportStatus) -> float:
        if self._started_at is None or not self._may_send(now, status):
            return inf
        if self._is_blackout(now):
            return self._pacer.probe_due()
        due = min(max(self._due(), self._pacer.media_free_at), self._keepalive_due())
        if self.estimator.sees_downlink_collapse and self._ack_timer.owes_ack:
            return min(due, self._pacer.last_sent + COLLAPSE_ACK_SECONDS)
        return due

    def _start(self, now: float, status: TransportStatus) -> None:
        self._started_at, self._last_heard, self._bytes_charged = now, now, status.bytes_out
        self.estimator.restart(
            initial_rate(status.rtt, self._cap), awaits_report=self._framing is SRTP
        )
        if self._avatar:
            self._avatar.is_far = (status.rtt or 0.0) >= FAR_RTT
        self.allocator.reset()
        self._allocate(now)

    def _may_send(self, now: float, status: TransportStatus) -> bool:
        return status.is_writable and now + self._origin - status.last_heard < CONSENT_SECONDS

    def _is_blackout(self, now: float) -> bool:
        silence = now - self._last_heard - self.silence_allowance
        return self._started_at is not None and (silence > BLACKOUT_SECONDS or self.awaits_peer)

    def _keepalive_due(self) -> float:
        return self._pacer.keepalive_due(is_quiet=self.is_quiet)

    def _due(self) -> float:
        queue, allocation, rate = self.packer.queue, self._allocation, self.estimator.rate
        if self._is_hurried or self.packer.has_urgent_feed:
            return self._pacer.last_sent + HURRIED_GAP_SECONDS
        if self.packer.has_data:
            return self._pacer.data_due(queue, allocation, hurry_voice=rate >= PROMPT_VOICE_RATE)
        timer = self._ack_timer
        at_once = timer.is_urgent(self._clock.rtt, rate, crowded=self.crowded)
        if not timer.owes_ack or (self.is_quiet and not at_once):
            return self._keepalive_due()
        delay = max(timer.delay, allocation.interval + TICK)
        return self._pacer.ack_due(queue, delay, at_once=at_once)

    def _on_feedback(self, now: float, feedback: Feedback, header: BundleHeader) -> None:
        self.packer.on_delivered(feedback.delivered)
        self.packer.on_missing(feedback.missing)
        self.packer.on_lost(feedback.lost)
        if header.held >= self._framing.longest_ack_delay:  # its time of arrival is unknown
            return
        self._clock.sample(feedback.newest.time, feedback.arrived, header.sent / 1000, now)
        # What a blackout lost or delayed says nothing of the link's rate. Nor does a trickle, or
        # an idle link, that sat in a queue which others built.
        is_filling = not (self.trickle.is_silent or self.pays_through)
        if feedback.newest.time > self._last_blackout and is_filling:
            lost = [sent for sent in feedback.lost if sent.time > self._last_blackout]
            in_flight = self.acks.in_flight.values()
            self._hold(self.estimator.on_feedback(now, replace(feedback, lost=lost), in_flight))

    def _hold(self, until: float | None) -> None:
        if until is not None:
            self._pacer.wait_for_queue(until)

    def _allocate(self, now: float) -> None:
        estimator, rtt = self.estimator, self._clock.rtt if self._clock.rtt < inf else 0.0
        rate = self.rate
        side = self.packer.forwarded_rate.rate(now) + self._idle_links.rate(now)
        self._side_rate = min(side, (1 - LEAST_OWN_SHARE) * rate)
        own = rate - self._side_rate
        self.allocator.update(now, own, estimator.loss, rtt, crowded=self.crowded)

    def _charge(self, now: float, size: int) -> None:
        self._bytes_charged += size
        self._pacer.charge(now, size, self.estimator.rate)
        if main := self.pays_through:
            main._charge_for_idle_link(now + self._origin - main._origin, size)

    def _charge_for_idle_link(self, now: float, size: int) -> None:
        self._pacer.charge(now, size, self.estimator.rate)
        self._idle_links.add(now, size)
        self._upkeep += size

    def _sent(self, now: float, bundle: Bundle) -> Packet:
        if self._framing is SRTP and now >= self._last_rate_report + RATE_REPORT_SECONDS:
            rate = self._downlink_share or self.estimator.downlink_rate()
            bundle = replace(bundle, link_rate=rate)
            self._last_rate_report = now if bundle.link_rate and now > EAGER_SECONDS else -inf
        data = self._framing.pack(bundle)
        size = len(data) + self._framing.transport_bytes
        last_frame = self._encoder.counter.count - 1 if bundle.frames or bundle.motion else None
        # The transport's own packets share the link's queue, so they count with the next bundle.
        self.acks.on_sent(now, size, last_frame, bundle.segment, self._upkeep)
        self.packer.on_lost(self.acks.expire())
        self._charge(now, size)
        self._pacer.last_sent, self._upkeep = now, 0
        self._ack_timer.on_sent()
        return self._framing.channel, data
