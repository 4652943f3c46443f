"""Sending to a client that knows no bundles: a message to a packet, paced by SCTP, and no voice."""

from math import inf

from protocol.avatar.transfer import AvatarSender
from protocol.compact.frames import FURTHEST_REFERENCE
from protocol.congestion.avatar_window import AvatarSendWindow
from protocol.congestion.frame_gate import FrameGate
from protocol.messages import Message
from protocol.peer_clock import PeerClock
from protocol.session.inputs import TransportStatus
from protocol.session.media_sender import Packet
from protocol.stream import Channel, FaceEncoder
from protocol.voice.frames import VoiceFrame, VoiceMode
from shared.face import FaceState

FIRST_PINGS = 3
FIRST_PING_SECONDS = 0.3
PING_SECONDS = 5.0
QUIET_PING_SECONDS = 1.0
"""A quiet link is pinged this often, so that its silence means something."""
CAP_SLACK = 0.2
"""Seconds of the cap that may be owed before frames are dropped."""


class MessageSender:
    is_flushed = True
    motion_fps = inf

    def __init__(self, encoder: FaceEncoder, avatar: AvatarSender | None, origin: float) -> None:
        """`origin` is the zero of our call clock, on the driver's."""
        self._encoder, self._avatar, self._origin = encoder, avatar, origin
        self._gate, self._window = FrameGate(), AvatarSendWindow()
        self._faces: list[FaceState] = []
        self._messages: list[Packet] = []
        self._unacknowledged: dict[bytes, int] = {}
        self._pings, self._last_ping = 0, -inf
        self.frames_dropped = 0

    @property
    def messages_waiting(self) -> int:
        return len(self._messages)

    def ready_at(self, *, has_portrait: bool | None) -> float:
        return -inf

    def budget(self, now: float) -> tuple[VoiceMode | None, float]:
        """SCTP gives no estimate, so the send window alone limits the picture."""
        return None, inf

    def add_face(self, state: FaceState) -> None:
        self._faces.append(state)

    def add_voice(self, frame: VoiceFrame) -> None:
        """None is coded, since the budget has no mode for it."""

    def add_message(self, message: Message) -> None:
        self._messages.append((Channel.CONTROL, message.pack()))

    def on_delivered(self, frame: bytes) -> None:
        if (sequence := self._unacknowledged.pop(frame, None)) is not None:
            self._encoder.delivered(sequence)

    def poll(self, now: float, status: TransportStatus) -> list[Packet]:
        if now >= self._ping_due(status):
            self._pings, self._last_ping = self._pings + 1, now
            self.add_message(PeerClock.ping(now))
        packets, self._messages = self._messages, []
        has_room = not status.window_is_full and now >= self._under_cap_at(status)
        ages = [now + self._origin - sent for sent in status.frames_in_flight]
        for state in self._faces:
            # Frames with no portrait to move would only hold up the first one.
            sparingly = state.found and self._avatar is not None and not self._avatar.has_begun
            if has_room and self._gate.admit(now, ages, status.min_rtt, sparingly):
                packets += self._encoded(state)
                ages.append(0.0)
            else:
                self.frames_dropped += 1
        self._faces.clear()
        if self._avatar and has_room:
            age = max(0.0, now + self._origin - status.avatar_sent_at)
            room = self._window.room(status.avatar_in_flight, age, status.min_rtt)
            if room and (chunk := self._avatar.next_chunk(room)):
                packets.append((Channel.AVATAR, chunk))
        return packets

    def deadline(self, now: float, status: TransportStatus) -> float:
        under_cap_at = self._under_cap_at(status)
        return min(self._ping_due(status), under_cap_at if under_cap_at > now else inf)

    def _encoded(self, state: FaceState) -> list[Packet]:
        packets = self._encoder.encode(state)
        self._unacknowledged[packets[-1][1]] = self._encoder.counter.count - 1
        if len(self._unacknowledged) > FURTHEST_REFERENCE:
            del self._unacknowledged[next(iter(self._unacknowledged))]
        return packets

    def _under_cap_at(self, status: TransportStatus) -> float:
        return status.cap_paid_at - self._origin - CAP_SLACK

    def _ping_due(self, status: TransportStatus) -> float:
        usual = FIRST_PING_SECONDS if self._pings < FIRST_PINGS else PING_SECONDS
        quiet_since = max(self._last_ping, status.last_heard - self._origin)
        return min(self._last_ping + usual, quiet_since + QUIET_PING_SECONDS)
