"""The control messages, which travel on the reliable channel."""

from dataclasses import dataclass, field, replace

import numpy as np

from protocol.avatar.appearance import SHA256_BYTES, Appearance, NamedModel
from protocol.forwarding import FORWARDING_MESSAGES
from protocol.messages import Message, ProtocolError, unpack
from shared.arrays import Floats
from shared.errors import printable
from shared.face import FaceState
from shared.points import GENERIC_FACE

VERSIONS = [1]
OWN = "own"
NEUTRAL_STEP = 1 / 512
"""In eye spans."""
LONGEST_SIDE = 65535
"""Of the picture, in pixels."""
LONGEST_NAME = 40
"""In characters."""
LONGEST_TEXT = 200
"""In characters."""
RTP = "rtp"
TEXT = "text"
LIVE = "live"
SNAPSHOT = "snapshot"
FORWARD = "forward"
GATEWAY = "gateway"
GATEWAY_SUFFIX = " (via gateway)"
"""A gateway ends its guest's name so, for the versions that do not know `GATEWAY`."""


@dataclass(frozen=True)
class Hello(Message):
    """Each end's first message."""

    TYPE = "hello"
    ADDED = ("name", "model", "features")
    versions: list[int]
    codecs: list[str]
    """Those that it can decode."""
    sends: bool
    receives: bool
    avatar: str = "head"
    """A built-in avatar's name, or `OWN` if it will send its own."""
    bundles: bool = False
    voices: list[str] = field(default_factory=list)
    """The voice codecs that it has."""
    speaks: bool = False
    """Whether it may send voice."""
    serves: bool = False
    """Whether the room's server is in its process, and so ends with it."""
    name: str = ""
    model: bytes = b""
    """The SHA-256 of the VRM or glTF file that is its avatar."""
    features: list[str] = field(default_factory=list)
    """What it can do: `RTP` for bundles as SRTP, `TEXT` for messages, `LIVE` for a live picture,
    `SNAPSHOT` to take snapshots, and `FORWARD` to take part in forwarding. `GATEWAY` says that a
    gateway speaks for this person."""

    @property
    def shown_name(self) -> str:
        """Without a gateway's suffix, since such a guest is marked apart from their name."""
        suffix = GATEWAY_SUFFIX.strip() * (GATEWAY in self.features)
        return shown_name(self.name.removesuffix(suffix))

    @property
    def named(self) -> NamedModel | str | None:
        """The avatar that it names and does not send. None for its own, or the built-in head."""
        if len(self.model) == SHA256_BYTES:
            return NamedModel(self.model)
        return None if self.avatar in (OWN, Hello.avatar) else self.avatar

    def with_appearance(self, appearance: Appearance) -> "Hello":
        if isinstance(appearance, NamedModel):
            return replace(self, model=appearance.digest)
        if not appearance:
            return self
        return replace(self, avatar=appearance if isinstance(appearance, str) else OWN)


@dataclass(frozen=True)
class AvatarHeld(Message):
    """The answer to an avatar's offer: which of its parts need not be sent."""

    TYPE = "held"
    portrait: bool
    views: list[int]


@dataclass(frozen=True)
class TextureHeld(Message):
    """The answer to an offer of remembered textures. Both names are empty if none is held."""

    TYPE = "texture"
    name: bytes = b""
    key_frame: bytes = b""
    """The name of the key frame that this end made of it, and has decoded."""


@dataclass(frozen=True)
class Subject(Message):
    """The picture size and neutral face that frames refer to. A generic face until one comes."""

    TYPE = "subject"
    ADDED = ("trim",)
    width: int
    height: int
    neutral: bytes
    trim: bytes = b""

    def __post_init__(self) -> None:
        sides_fit = all(0 < side <= LONGEST_SIDE for side in (self.width, self.height))
        trim_fits = len(self.trim) in (0, 2 * len(GENERIC_FACE))
        if not (sides_fit and trim_fits) or len(self.neutral) != GENERIC_FACE.size:
            raise ProtocolError("a subject message is out of range")

    @classmethod
    def of(cls, state: FaceState) -> "Subject":
        trim = b"" if state.trim is None else _in_steps(state.trim)
        return cls(*state.picture, _in_steps(state.neutral - GENERIC_FACE), trim)

    def neutral_face(self) -> Floats:
        steps = np.frombuffer(self.neutral, np.int8).reshape(GENERIC_FACE.shape)
        return np.asarray(GENERIC_FACE + steps * NEUTRAL_STEP)

    def point_trim(self) -> Floats | None:
        steps = np.frombuffer(self.trim, np.int8).reshape(-1, 2)
        return steps * NEUTRAL_STEP if self.trim else None


def _in_steps(lengths: Floats) -> bytes:
    return bytes(np.clip(np.rint(lengths / NEUTRAL_STEP), -128, 127).astype(np.int8).tobytes())


@dataclass(frozen=True)
class Ping(Message):
    TYPE = "ping"
    sent: int
    """Microseconds on the call clock of the ping's sender."""


@dataclass(frozen=True)
class Pong(Message):
    TYPE = "pong"
    sent: int
    answered: int
    """Microseconds on the call clock of the pong's sender."""


@dataclass(frozen=True)
class Crowded(Message):
    """Whether this end shows so many people that it wants fewer frames, in fewer packets."""

    TYPE = "crowded"
    crowded: bool


@dataclass(frozen=True)
class Text(Message):
    """A line that the user typed."""

    TYPE = "text"
    text: str


@dataclass(frozen=True)
class Bye(Message):
    TYPE = "bye"
    fault: str = ""
    """Empty for an ordinary hang-up."""


def plain_name(name: str) -> str:
    """Without the joiners of emoji and of Persian, which count as unprintable."""
    return name.translate({0x200C: None, 0x200D: None, 0xA0: " "}).strip()


def shown_name(name: str) -> str:
    """A peer's name, safe for a terminal or a tile."""
    return printable(plain_name(name), LONGEST_NAME)


def shown_text(text: str) -> str:
    """A peer's text message, on one line and safe for a terminal."""
    return printable(plain_name(text), LONGEST_TEXT)


def unpack_control(data: bytes | str) -> Message | None:
    kinds = Hello, AvatarHeld, TextureHeld, Subject, Ping, Pong, Crowded, Text, Bye
    return unpack(data, (*kinds, *FORWARDING_MESSAGES))


def incompatibility(ours: Hello, theirs: Hello, codec: str) -> str | None:
    """Why two ends cannot hold a call in which we would send `codec`, with the cure."""
    if not set(ours.versions) & set(theirs.versions):
        return (
            f"this end speaks protocol versions {ours.versions} and the other {theirs.versions}; "
            "update facewire on the older one"
        )
    if not (ours.sends and theirs.receives) and not (ours.receives and theirs.sends):
        return f"both ends only {'send' if ours.sends else 'receive'}; run 'facewire call' on one"
    if ours.sends and theirs.receives and codec not in theirs.codecs:
        return (
            f"the other end cannot decode the {codec} codec; update it, or choose another --codec"
        )
    return None
