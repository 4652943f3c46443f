"""One end of a call's bundles: gathering what waits into packets, and opening the other's."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from facewire.pacing.capacity import Capacity
from facewire.pacing.division import Division
from facewire.pacing.queues import Floor
from facewire.pacing.shares import (
    PACKET_OVERHEAD,
    TICK,
    Share,
)
from facewire.pacing.waiting import Waiting
from protocol.avatar.passage import AvatarSender
from protocol.bundles.format import SEGMENT_HEADER_BYTES, Bundle
from protocol.bundles.ledger import Ledger, Report, Sent
from protocol.bundles.parcels import ParcelReceiver, ParcelSender
from protocol.peer_clock import PeerClock
from protocol.stream import Channel, FaceEncoder
from protocol.voice.frames import VoiceFrame
from shared.face import FaceState

LARGEST_BUNDLE = 1100
SAVED_SECONDS = 0.15
"""Of the rate, kept in hand for voice and motion. The avatar may not touch it."""
SMALLEST_SEGMENT, SMALLEST_CHUNK = 12, 200
STALE_ARRIVING = 2.5
"""Seconds in a queue after which it is not worth showing."""
BLACKOUT_SECONDS = 2.5
ACK_SECONDS, KEEPALIVE_SECONDS, PROBE_SECONDS = 0.25, 1.0, 0.5
NEAR_ROUND_TRIP, AMPLE_RATE = 0.05, 48_000
"""On such a link each frame is acknowledged before the next, which makes frames smaller."""
LAVISH_RATE, VOICE_WAIT = 90_000, 0.018
"""With such a rate, voice does not wait long for a face to share its packet."""


@dataclass(frozen=True)
class Opened:
    messages: list[tuple[Channel, bytes]]
    stale: bool


class Bundler:
    """Times are on our call clock."""

    def __init__(
        self,
        encoder: FaceEncoder,
        voices: Collection[str],
        capacity: Capacity,
        clock: PeerClock,
        avatar: AvatarSender | None,
    ) -> None:
        self._encoder, self._avatar = encoder, avatar
        self.capacity, self._clock, self.ledger = capacity, clock, Ledger()
        self._parcels, self._their_parcels = ParcelSender(), ParcelReceiver()
        self._waiting, self._division = Waiting(), Division(capacity, encoder.codec, voices)
        self._transit = Floor()
        self._upkeep = 0
        """Bytes besides bundles since the last one. They share its queue, so they count with it."""
        self._face_is_new, self._last_sent = False, float("-inf")
        self._owes_news = self._owes_frame = False
        self._heard_at: float | None = None
        self._last_blackout = float("-inf")
        self._portrait_end = None if avatar else 0
        """Until this much of the parcels has arrived, frames have nothing to move."""
        self.crowded = False
        """Whether either end shows many people."""
        self.voice_bytes = self.parcels_out = self.parcels_in = 0

    @property
    def share(self) -> Share:
        return self._division.share

    @property
    def dropped(self) -> int:
        return self._waiting.dropped

    @property
    def is_flushed(self) -> bool:
        return not self._waiting.faces and not self._waiting.voice

    @property
    def _is_sending_portrait(self) -> bool:
        return self._parcels.arrived < (self._portrait_end or 0)

    def is_introduced(self, now: float) -> bool:
        """Whether the first portrait, if there is one yet, has arrived and been paid for."""
        if self._avatar is None or self._avatar.wanted.best is None:
            return True
        has_come = self._portrait_end is not None and not self._is_sending_portrait
        return has_come and now >= self.capacity.free_at

    def start(self, now: float, rate: float) -> None:
        """With a better guess at the link than there was at first."""
        self.capacity.estimate = min(rate, self.capacity.ceiling)
        self._division.forget()
        self._divide_rate(now)

    def add_face(self, state: FaceState) -> None:
        self._face_is_new = True
        self._waiting.add_face(state, self.share)

    def add_voice(self, frame: VoiceFrame) -> None:
        self._waiting.voice.append(frame)

    def add_message(self, message: bytes) -> None:
        self._parcels.add(Channel.CONTROL, message)

    def spend(self, now: float, size: int) -> None:
        """Tell it of every byte that went on the wire, its own bundles' too."""
        self.capacity.spend(now, size, SAVED_SECONDS)
        self._upkeep += size

    def poll(self, now: float) -> bytes | None:
        """The bundle to send now, if any. Ask after each face, and every few milliseconds."""
        face_is_new, self._face_is_new = self._face_is_new, False
        self._heard_at = now if self._heard_at is None else self._heard_at
        self._waiting.drop_stale(now, self.share)
        elapsed = now - self._last_sent
        if now - self._heard_at > BLACKOUT_SECONDS:
            # Whatever went now might wait in a modem, and come out in a burst.
            self._last_blackout = now
            ready = elapsed >= PROBE_SECONDS and now >= self.capacity.free_at
            return self._send(now, Bundle(self.ledger.header(now))) if ready else None
        if now < self.capacity.free_at:
            is_due = elapsed >= KEEPALIVE_SECONDS
            return self._send(now, Bundle(self.ledger.header(now))) if is_due else None
        self._fetch_avatar()
        return self._send(now, self._filled(now)) if self._is_due(now, face_is_new) else None

    def hear(self, data: bytes | str, now: float) -> Opened:
        bundle = Bundle.unpack(data, now)
        parcels = self._their_parcels.hear(bundle.segment) if bundle.segment else []
        self._heard_at = now
        self.parcels_in += len(bundle.segment.data) if bundle.segment else 0
        if report := self.ledger.hear(bundle.header, now):
            self._clock.sample(report.newest.time, report.arrived, bundle.header.sent / 1000, now)
            self._learn(now, report)
        self._owes_frame |= bool(bundle.frames)
        self._owes_news |= bool(bundle.frames or bundle.voice or bundle.segment)
        queued = self._transit.excess(now, now - bundle.header.sent / 1000)
        size, one_way = len(data) + PACKET_OVERHEAD, min(self._clock.round_trip / 2, 1.0)
        self.capacity.watch_other_way(now, size, queued, one_way, self.ledger.unsettled.values())
        self._divide_rate(now)
        voice = [(Channel.VOICE, frame.pack()) for frame in bundle.voice]
        frames = [(Channel.FRAMES, frame) for frame in bundle.frames]
        return Opened([*parcels, *voice, *frames], queued > STALE_ARRIVING)

    def _learn(self, now: float, report: Report) -> None:
        for sent in report.delivered:
            if sent.last_frame is not None:
                self._encoder.delivered(sent.last_frame)
            if sent.segment:
                self._parcels.delivered(sent.segment)
        self._resend(report.lost)
        if report.newest.time > self._last_blackout:
            lost = [sent for sent in report.lost if sent.time > self._last_blackout]
            self.capacity.learn(now, replace(report, lost=lost), self.ledger.unsettled.values())

    def _divide_rate(self, now: float) -> None:
        self._division.revise(now, crowded=self.crowded, for_portrait=self._is_sending_portrait)

    def _resend(self, lost: list[Sent]) -> None:
        for sent in lost:
            if sent.segment:
                self._parcels.lost(sent.segment)

    def _is_due(self, now: float, face_is_new: bool) -> bool:
        elapsed, interval, waiting = now - self._last_sent, self.share.interval, self._waiting
        # Leaving just as a face is ready spares the picture a frame's wait.
        if face_is_new and (interval <= TICK or elapsed >= interval - TICK / 2):
            return True
        if waiting.voice and interval <= TICK and self.capacity.rate >= LAVISH_RATE:
            return now - waiting.voice[0].end >= VOICE_WAIT
        faces_flow = now - waiting.last_face < 3 * TICK
        if not self.is_flushed or self._parcels.waiting:
            return elapsed >= interval + (TICK / 3 if faces_flow else 0.0)
        if not self._owes_news:
            return elapsed >= KEEPALIVE_SECONDS
        is_near = self._clock.round_trip < NEAR_ROUND_TRIP and self.capacity.rate >= AMPLE_RATE
        if is_near and self._owes_frame and not faces_flow and not self.crowded:
            return elapsed >= TICK / 2
        return elapsed >= max(ACK_SECONDS, interval + TICK)

    def _filled(self, now: float) -> Bundle:
        fresh, repeated = self._waiting.take_voice(now, self.share)
        self.voice_bytes += sum(len(frame.data) for frame in fresh)
        bundle = Bundle(self.ledger.header(now), (), [*repeated, *fresh])
        frames, has_news = list[bytes](), False
        for state in self._waiting.take_faces(self.share):
            *news, (_, frame) = self._encoder.encode(state, follows=bool(frames))
            for _, message in news:
                self.add_message(message)
                has_news = True
            frames.append(frame)
        bundle = replace(bundle, frames=frames)
        owed = max(0.0, self.capacity.free_at - (now - SAVED_SECONDS))
        room = int((self.share.interval - owed) * self._division.steady / 8) - PACKET_OVERHEAD
        used = len(bundle.pack()) + SEGMENT_HEADER_BYTES
        room = min(room, LARGEST_BUNDLE) - used
        if has_news:  # frames are misread until it has come
            room = max(room, min(self._parcels.waiting, SMALLEST_CHUNK))
        self._fetch_avatar(room)
        is_alone = self.share.voice is None or not self._encoder.tally.count
        if self._is_sending_portrait and is_alone:  # it holds up no voice
            room = max(room, min(self._parcels.waiting, LARGEST_BUNDLE - used))
        if room < min(SMALLEST_SEGMENT, self._parcels.waiting):
            return bundle
        return replace(bundle, segment=self._parcels.next_segment(room))

    def _fetch_avatar(self, room: int = 0) -> None:
        if self._avatar is None:
            return
        room = max(room, SMALLEST_CHUNK)
        # The first frame's `subject` message must not find a sharp portrait in its way.
        while (
            self._parcels.waiting < room
            and (self._encoder.tally.count or not self._avatar.has_begun)
            and (chunk := self._avatar.next_chunk(room))
        ):
            self._parcels.add(Channel.AVATAR, chunk)
        if self._portrait_end is None and self._avatar.has_begun:
            self._portrait_end = self._parcels.added

    def _send(self, now: float, bundle: Bundle) -> bytes:
        data = bundle.pack()
        last_frame = self._encoder.tally.count - 1 if bundle.frames else None
        size = len(data) + PACKET_OVERHEAD
        self.ledger.entered(now, size + max(0, self._upkeep), last_frame, bundle.segment)
        self._upkeep = -size
        self._resend(self.ledger.overdue())
        self.parcels_out += len(bundle.segment.data) if bundle.segment else 0
        self._last_sent, self._owes_news, self._owes_frame = now, False, False
        return data
