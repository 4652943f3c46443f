"""What goes into a session. Times are on the clock that its driver passes as `now`."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from math import inf
from typing import NamedTuple

from protocol.avatar.live import LiveTexture, Refresh
from protocol.avatar.views import Avatar
from protocol.snapshot import Snapshot
from protocol.stream import Channel
from protocol.voice.frames import VoiceFrame
from shared.face import FaceState

ParticipantId = int


class Presence(Enum):
    """What the room server says of a participant."""

    PRESENT = auto()
    LEFT = auto()
    SERVER_LOST = auto()


class TransportStatus(NamedTuple):
    """The state of the transport to one participant. Give it before each poll."""

    participant: ParticipantId
    last_heard: float
    bytes_out: int = 0
    """On the wire so far, with headers, handshakes and the transport's own packets."""
    bytes_in: int = 0
    signalling_out: int = 0
    """Bytes on the wire for the room, which `bytes_out` leaves out."""
    signalling_in: int = 0
    is_closed: bool = False
    is_relayed: bool = False
    is_writable: bool = True
    """Whether a bundle would leave at once."""
    control_acknowledged: bool = True
    """Whether every message on the control channel has been."""
    rtt: float | None = None
    """The transport's own latest estimate, in seconds."""
    cap_paid_at: float = -inf
    """When all that was sent would have left a link as slow as the cap."""
    first_charged: float | None = None
    """When set-up first counted against the cap."""
    presence: Presence = Presence.PRESENT
    # The rest matter only for a peer without bundles, whose messages SCTP paces.
    min_rtt: float = inf
    window_is_full: bool = False
    frames_in_flight: Sequence[float] = ()
    """When each was sent, oldest first."""
    avatar_in_flight: int = 0
    """Bytes."""
    avatar_sent_at: float = inf
    """When the oldest of those bytes was."""


@dataclass(frozen=True)
class Connected:
    """The transport has opened."""

    participant: ParticipantId
    hello: bytes | None = None
    """Theirs, if both hellos travelled with the session descriptions."""
    member: bytes = b""
    """Their name in a group's room, by which the other members know them too."""
    seems_thin: bool = False
    """Whether set-up suggests that our own link is thin."""


@dataclass(frozen=True)
class Received:
    participant: ParticipantId
    channel: Channel
    data: bytes | str


@dataclass(frozen=True)
class FrameDelivered:
    """SCTP has had this message of the frames channel acknowledged."""

    participant: ParticipantId
    frame: bytes


@dataclass(frozen=True)
class CachedAvatar:
    """The answer to an `AvatarOffered`."""

    participant: ParticipantId
    avatar: Avatar | None


@dataclass(frozen=True)
class CachedTexture:
    """The answer to a `TexturesOffered`: one of the names, and that texture as a key frame."""

    participant: ParticipantId
    name: bytes = b""
    key_frame: Refresh | None = None


@dataclass(frozen=True)
class Drop:
    """Say bye to one participant at once."""

    participant: ParticipantId


@dataclass(frozen=True)
class LocalFace:
    state: FaceState


@dataclass(frozen=True)
class LocalVoice:
    """Coded in the mode of this participant's `Budget`."""

    participant: ParticipantId
    frame: VoiceFrame


@dataclass(frozen=True)
class LocalAvatar:
    """Our avatar as it stands. The first, even if empty, says that enrolment has had its look."""

    avatar: Avatar
    expects_picture: bool = False
    """Whether a face is in view, whose picture is made once a `Budget` says of which kind."""


@dataclass(frozen=True)
class LocalRefresh:
    """Of the live picture for a participant whose `Budget` asks for one."""

    participant: ParticipantId
    refresh: Refresh
    texture: LiveTexture
    """What they will then have, for a self-view."""
    chain: int = 0
    """The `Budget`'s, when it was made."""


@dataclass(frozen=True)
class LocalTextureOffer:
    """Names of textures from earlier calls, of which the participant may hold one."""

    participant: ParticipantId
    names: tuple[bytes, ...]


@dataclass(frozen=True)
class LocalText:
    """For everyone whose hello has come."""

    text: str


@dataclass(frozen=True)
class LocalSnapshot:
    """It takes the place of one that is under way. None only cancels that."""

    serial: int
    """Given back in each `SnapshotProgress`."""
    snapshot: Snapshot | None
    receivers: frozenset[ParticipantId] = frozenset()
    """Those of them who can take it get it."""


@dataclass(frozen=True)
class HangUp:
    """On everyone, once the last frames have left."""


LocalPicture = LocalAvatar | LocalRefresh | LocalTextureOffer
MediaInput = (
    Received
    | FrameDelivered
    | CachedAvatar
    | CachedTexture
    | LocalVoice
    | LocalRefresh
    | LocalTextureOffer
)
PeerInput = TransportStatus | Drop | MediaInput
Input = Connected | PeerInput | LocalFace | LocalAvatar | LocalText | LocalSnapshot | HangUp
