"""What comes out of a session: plain data, keyed by participant, that can be pickled."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from protocol.avatar.appearance import Appearance
from protocol.control import TextureHeld
from protocol.session.inputs import ParticipantId
from protocol.snapshot import Snapshot
from protocol.stream import Channel
from protocol.voice.frames import VoiceFrame, VoiceMode
from shared.face import FaceState


@dataclass(frozen=True)
class SessionOutput:
    participant: ParticipantId


@dataclass(frozen=True)
class Send(SessionOutput):
    channel: Channel
    data: bytes


@dataclass(frozen=True)
class CapShare(SessionOutput):
    """This participant's share of the cap, in bits a second."""

    cap: float


@dataclass(frozen=True)
class Joined(SessionOutput):
    """Their hello fits ours."""

    name: str
    """Safe to show; empty if they gave none."""
    sends: bool
    takes_snapshots: bool = False
    via_gateway: bool = False


@dataclass(frozen=True)
class Started(SessionOutput):
    """Voice and motion flow from this time on."""

    time: float


@dataclass(frozen=True)
class Budget(SessionOutput):
    """What the encoders may spend on this participant."""

    voice: VoiceMode | None
    picture_rate: float
    """Bits a second."""
    is_live: bool = False
    """Whether they get a live picture."""
    is_portrait: bool = False
    """Whether they get a portrait and its views."""
    snapshot_rate: float = 0.0
    """Bits a second that a snapshot would get while we speak."""
    motion_fps: float = inf
    """The most frames of motion a second that this link sends. It drops any others."""


@dataclass(frozen=True)
class PictureBacklog(SessionOutput):
    """How far the live picture has got, so that each refresh is made as late as it can be."""

    refreshes_taken: int
    bytes_waiting: int


@dataclass(frozen=True)
class MediaReceived(SessionOutput):
    frame: FaceState | VoiceFrame
    """Timed on the sender's call clock."""
    arrived: float


@dataclass(frozen=True)
class TextReceived(SessionOutput):
    text: str
    """One line, safe to show."""


@dataclass(frozen=True)
class SnapshotProgress(SessionOutput):
    """Of our snapshot to them."""

    serial: int
    share: float
    """That they have acknowledged."""


@dataclass(frozen=True)
class SnapshotArriving(SessionOutput):
    share: float | None
    """That has come. None once it is whole, or cancelled."""


@dataclass(frozen=True)
class SnapshotReceived(SessionOutput):
    snapshot: Snapshot
    """Within the limits, and not yet decoded."""


@dataclass(frozen=True)
class AvatarChanged(SessionOutput):
    appearance: Appearance


@dataclass(frozen=True)
class AvatarOffered(SessionOutput):
    """Look for the avatar with this portrait, and answer with `CachedAvatar`."""

    digest: bytes


@dataclass(frozen=True)
class TexturesOffered(SessionOutput):
    """Look for a remembered texture with one of these names, and answer with `CachedTexture`."""

    names: tuple[bytes, ...]


@dataclass(frozen=True)
class TextureAnswered(SessionOutput):
    """Their answer to our `LocalTextureOffer`."""

    held: TextureHeld


@dataclass(frozen=True)
class MessageReceived(SessionOutput):
    """A valid message that came, as a take stores it."""

    channel: Channel
    time: float
    """On our call clock."""
    data: bytes


@dataclass(frozen=True)
class Notice(SessionOutput):
    text: str
    is_warning: bool = False


class Traffic(NamedTuple):
    """Bytes so far in one direction."""

    wire: int = 0
    face: int = 0
    voice: int = 0
    avatar: int = 0


NO_TRAFFIC = Traffic()


@dataclass(frozen=True, kw_only=True)
class Counters(SessionOutput):
    """Given twice a second, and once more as the connection closes."""

    time: float
    connected_at: float
    started_at: float | None = None
    first_charged: float | None = None
    is_relayed: bool = False
    sent: Traffic = NO_TRAFFIC
    received: Traffic = NO_TRAFFIC
    signalling_out: int = 0
    """Bytes on the wire for the room, which `sent` leaves out."""
    signalling_in: int = 0
    frames_sent: int = 0
    frames_dropped: int = 0
    frames_received: int = 0
    frames_lost: int = 0
    face_bps_out: float = 0.0
    face_bps_in: float = 0.0
    avatar_bytes: int = 0
    packets_received: int = 0
    packets_missing: int = 0
    messages_invalid: int = 0
    blackouts: int = 0
    silence: float | None = None
    """Seconds, while the link is interrupted."""
    rtt: float | None = None
    clock_offset: float | None = None
    """Their call clock less the driver's clock."""


@dataclass(frozen=True)
class Left(SessionOutput):
    """The session's last output for this participant."""

    time: float
    fault: str | None = None
    """One line with the cause and the cure, unless it was an ordinary hang-up."""


@dataclass(frozen=True)
class FinalBytes(SessionOutput):
    """From the driver, once the transport has closed: the totals with hanging up included."""

    bytes_out: int
    bytes_in: int
    signalling_out: int
    signalling_in: int
