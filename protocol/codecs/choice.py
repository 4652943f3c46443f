"""The table of codecs, and codec negotiation."""

from protocol.codecs.codec import Codec
from protocol.messages import ProtocolError
from shared.lazy import resolve_name

CODEC_CLASSES: dict[str, type[Codec]] = {
    "compact": resolve_name("protocol.codecs.compact:CompactCodec"),
    "classic": resolve_name("protocol.codecs.classic:ClassicCodec"),
    "muscles": resolve_name("protocol.codecs.compact:MuscleCodec"),
}
"""All are imported at once, so that no call waits for one."""


def codec_of(frame: bytes) -> str:
    """The name of the codec that decodes `frame`."""
    for name, codec in CODEC_CLASSES.items():
        if frame and frame[0] in codec.FIRST_BYTES:
            return name
    raise ProtocolError("a frame is of no known kind")


def agreed_codec(wanted: str, theirs: list[str]) -> str:
    """The codec wanted if the peer decodes it, else its fallback, else `classic`."""
    choices = wanted, CODEC_CLASSES[wanted].FALLBACK
    return next((codec for codec in choices if codec in theirs), "classic")
