"""What two hellos settle: the codec, the voice codecs, and which way the avatar goes."""

from dataclasses import dataclass

from protocol.bundles.framing import DATA_CHANNEL, SRTP, BundleFraming
from protocol.codecs.choice import agreed_codec
from protocol.control import FORWARD, LIVE, OWN, RTP, SNAPSHOT, Hello, incompatibility
from protocol.stream import SHAPES
from protocol.voice.codecs import CODEC2_INSTALL_HINT
from protocol.voice.frames import CODEC2

CODEC2_NEEDED_BELOW = 13_000
"""Bits a second."""


@dataclass(frozen=True)
class Terms:
    framing: BundleFraming | None
    """None for a peer that knows no bundles."""
    codec: str
    shapes: bool
    """Whether they decode frames of blend shapes."""
    voices: frozenset[str]
    """The codecs in which we may send voice; none if we send none."""
    sends_avatar: bool
    is_live: bool
    """Whether that avatar is a live picture."""
    mismatch: str | None
    """Why there can be no call, with the cure."""
    warning: str | None


def uses_rtp(ours: Hello, theirs: Hello) -> bool:
    return all(each.bundles and RTP in each.features for each in (ours, theirs))


def knows_forwarding(hello: Hello) -> bool:
    return hello.bundles and {FORWARD, RTP, LIVE} <= set(hello.features)


def takes_snapshots(receiver: Hello, sender: Hello) -> bool:
    return (
        SNAPSHOT in receiver.features and receiver.receives and receiver.bundles and sender.bundles
    )


def negotiate(
    ours: Hello, theirs: Hello, wanted_codec: str, cap: float | None, *, live: bool = False
) -> Terms:
    codec, speaks = agreed_codec(wanted_codec, theirs.codecs), ours.speaks and theirs.receives
    voices = frozenset(ours.voices) & frozenset(theirs.voices if speaks and theirs.bundles else ())
    warning = None
    if speaks and not voices:
        warning = "The other side cannot play sound, so none is sent."
    elif speaks and CODEC2 not in voices and cap and cap < CODEC2_NEEDED_BELOW:
        where = "there" if CODEC2 in ours.voices else "here"
        warning = f"Voice will be late or left out without Codec 2; {where}, {CODEC2_INSTALL_HINT}."
    sends_avatar = ours.avatar == OWN and theirs.receives
    # Only the compact codec carries the mesh that moves a live picture.
    can_be_live = LIVE in theirs.features and theirs.bundles and codec == "compact"
    return Terms(
        SRTP if uses_rtp(ours, theirs) else DATA_CHANNEL if theirs.bundles else None,
        codec,
        SHAPES in theirs.codecs,
        voices,
        sends_avatar,
        sends_avatar and live and can_be_live,
        incompatibility(ours, theirs, codec),
        warning,
    )
