"""The classic codec: independent 64-byte frames, which every peer decodes."""

from protocol import classic
from protocol.codecs.codec import Codec, Known
from shared.face import FaceState


class ClassicCodec(Codec):
    FIRST_BYTES = (classic.VERSION,)
    FRAME_BYTES = 65, 65

    def encode(self, state: FaceState, sequence: int, follows: bool) -> bytes:
        return classic.encode(state, sequence)

    def decode(self, frame: bytes, known: Known) -> tuple[int, FaceState]:
        return classic.decode(frame, known.picture, known.neutral)
