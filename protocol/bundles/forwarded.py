"""A batch: another member's motion and voice, as a forwarder puts them in its own bundle."""

from collections.abc import Sequence
from dataclasses import dataclass

from protocol.bundles.format import TIME_PERIOD, BundleReader, with_length
from protocol.bundles.rtp import pack_voice, read_voice
from protocol.stream import unwrapped
from protocol.voice.frames import VoiceFrame

TIME_BYTES = 3


@dataclass(frozen=True)
class ForwardedBatch:
    """Times are on the origin's call clock with the receiver."""

    frames: Sequence[bytes]
    voice: Sequence[VoiceFrame]

    def pack(self) -> bytes:
        parts = [bytes([len(self.frames)]), *map(with_length, self.frames)]
        if self.voice:
            end = round(1000 * max(frame.end for frame in self.voice))
            parts += [(end % TIME_PERIOD).to_bytes(TIME_BYTES), pack_voice(self.voice)]
        return b"".join(parts)

    @classmethod
    def unpack(cls, data: bytes, about: float) -> "ForwardedBatch":
        """`about` is that clock, to within two hours."""
        reader = BundleReader(data)
        frames = [reader.with_length() for _ in range(reader.number(1))]
        if not reader.left:
            return cls(frames, [])
        end = unwrapped(reader.number(TIME_BYTES), round(1000 * about), TIME_PERIOD)
        return cls(frames, read_voice(reader, end / 1000))
