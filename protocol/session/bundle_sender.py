"""Sending in bundles: it joins the estimator, allocator, pacer and acknowledgements."""

from dataclasses import replace
from math import inf

from protocol.avatar.transfer import AvatarSender
from protocol.bundles.format import Bundle, BundleHeader
from protocol.bundles.framing import SRTP
from protocol.codecs.choice import CODEC_CLASSES
from protocol.congestion.ack_timer import AckTimer
from protocol.congestion.acks import AckTracker, Feedback
from protocol.congestion.allocator import SNAPSHOT_SHARE, TICK, BitrateAllocator, CallCosts
from protocol.congestion.estimator import BandwidthEstimator, initial_rate
from protocol.congestion.pacer import Pacer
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
        self._avatar = avatar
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
        self._started_at: float | None = None
        self._bytes_charged = self._upkeep = 0
        self._face_is_new = self._voice_is_new = False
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
        return self.allocator.allocation.fps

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
        return self.allocator.allocation.voice, rate

    @property
    def snapshot_rate(self) -> float:
        return SNAPSHOT_SHARE * self.allocator.picture_rate(speaking=True)

    def set_cap(self, cap: float) -> None:
        self._cap = cap
        self.estimator.set_cap(cap)

    def add_face(self, state: FaceState) -> None:
        self._face_is_new = True
        self.packer.queue.add_face(state, self.allocator.allocation)

    def add_voice(self, frame: VoiceFrame) -> None:
        self._last_voice, self._voice_is_new = frame.end, True
        self.packer.queue.voice.append(frame)

    def add_message(self, message: Message) -> None:
        self.packer.add_message(message.pack())

    def on_bundle(self, now: float, arrival: BundleArrival) -> None:
        if self._is_blackout(now):
            self._last_blackout = now
        self._last_heard = now
        if arrival.link_rate:
            self.estimator.on_rate_report(arrival.link_rate)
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
        pacer, allocation = self._pacer, self.allocator.allocation
        self.packer.queue.drop_stale(now, allocation)
        self.packer.snapshots.advance(now)
        self.packer.refill()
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
        pacer, allocation = self._pacer, self.allocator.allocation
        room = pacer.room(now, allocation.interval, self.allocator.steady_rate)
        room -= self._framing.transport_bytes
        if not self.estimator.is_at_cap and now >= self._last_small + SMALL_BUNDLE_SECONDS:
            self._last_small, room = now, 0
        return [self._sent(now, self.packer.pack(self.acks.header(now), now, allocation, room))]

    def deadline(self, now: float, status: TransportStatus) -> float:
        if self._started_at is None or not self._may_send(now, status):
            return inf
        if self._is_blackout(now):
            return self._pacer.probe_due()
        due = min(max(self._due(), self._pacer.media_free_at), self._pacer.keepalive_due())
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
        return self._started_at is not None and now - self._last_heard > BLACKOUT_SECONDS

    def _due(self) -> float:
        queue, interval = self.packer.queue, self.allocator.allocation.interval
        rate = self.estimator.rate
        if self.packer.has_data:
            return self._pacer.data_due(
                queue, self.allocator.allocation, hurry_voice=rate >= PROMPT_VOICE_RATE
            )
        if not (timer := self._ack_timer).owes_ack:
            return self._pacer.keepalive_due()
        at_once = timer.is_urgent(self._clock.rtt, rate, crowded=self.crowded)
        return self._pacer.ack_due(queue, max(timer.delay, interval + TICK), at_once=at_once)

    def _on_feedback(self, now: float, feedback: Feedback, header: BundleHeader) -> None:
        self.packer.on_delivered(feedback.delivered)
        self.packer.on_missing(feedback.missing)
        self.packer.on_lost(feedback.lost)
        if header.held >= self._framing.longest_ack_delay:  # its time of arrival is unknown
            return
        self._clock.sample(feedback.newest.time, feedback.arrived, header.sent / 1000, now)
        # What a blackout lost or delayed says nothing of the link's rate.
        if feedback.newest.time > self._last_blackout:
            lost = [sent for sent in feedback.lost if sent.time > self._last_blackout]
            in_flight = self.acks.in_flight.values()
            self._hold(self.estimator.on_feedback(now, replace(feedback, lost=lost), in_flight))

    def _hold(self, until: float | None) -> None:
        if until is not None:
            self._pacer.wait_for_queue(until)

    def _allocate(self, now: float) -> None:
        estimator, rtt = self.estimator, self._clock.rtt if self._clock.rtt < inf else 0.0
        self.allocator.update(now, estimator.rate, estimator.loss, rtt, crowded=self.crowded)

    def _charge(self, now: float, size: int) -> None:
        self._bytes_charged += size
        self._pacer.charge(now, size, self.estimator.rate)

    def _sent(self, now: float, bundle: Bundle) -> Packet:
        if self._framing is SRTP and now >= self._last_rate_report + RATE_REPORT_SECONDS:
            bundle = replace(bundle, link_rate=self.estimator.downlink_rate())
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
