"""What the two ways of sending have in common: in bundles, or a message to a packet."""

from typing import Protocol

from protocol.messages import Message
from protocol.session.inputs import TransportStatus
from protocol.stream import Channel
from protocol.voice.frames import VoiceFrame, VoiceMode
from shared.face import FaceState

Packet = tuple[Channel, bytes]


class MediaSender(Protocol):
    """Times are on our call clock, except those in a `TransportStatus`."""

    @property
    def is_flushed(self) -> bool: ...

    @property
    def frames_dropped(self) -> int: ...

    @property
    def messages_waiting(self) -> int:
        """Control messages that are not known to have arrived."""

    @property
    def motion_fps(self) -> float:
        """The most frames of motion a second that it sends."""

    def ready_at(self, *, has_portrait: bool | None) -> float:
        """When voice and motion may start. `has_portrait` is None until enrolment has said."""

    def budget(self, now: float) -> tuple[VoiceMode | None, float]:
        """The voice's mode, and the picture's bits a second."""

    def add_face(self, state: FaceState) -> None: ...

    def add_voice(self, frame: VoiceFrame) -> None: ...

    def add_message(self, message: Message) -> None: ...

    def poll(self, now: float, status: TransportStatus) -> list[Packet]: ...

    def deadline(self, now: float, status: TransportStatus) -> float:
        """When to poll again, if no input comes first."""
