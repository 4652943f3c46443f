"""The live picture on the wire: refreshes, each one VP9 frame of an atlas, and their decoder."""

import hashlib
import struct
from dataclasses import dataclass

import av
import numpy as np

from protocol.messages import ProtocolError
from shared.arrays import Picture
from shared.warp.atlas import atlas_of

SPANS = 60, 80, 100, 120
"""The sizes of atlas that a stream may have, in texels to an eye span."""
MOST_REFRESH_BYTES = 16_000
TICKS_PER_SECOND = 100
MOST_PER_SECOND = 40
"""Refreshes that are decoded. A sender makes at most 30."""
MOST_IN_A_BURST = 200
"""Refreshes that may arrive at once, after a loss has held them up."""
KEY_FRAME_COST = 10
"""How many refreshes a key frame counts as, since it needs a new decoder."""
BYTES_PER_REFRESH = 2000
"""A larger refresh counts as more, since decoding takes time for each byte as well."""
NAME_BYTES = 8
"""Of a digest, where a remembered texture or its key frame is named on the wire."""
MOST_OFFERED = 8
IS_KEY, HAS_BARS, IS_KEPT, SPAN_INDEX = 0x80, 0x40, 0x20, 0x03
"""Masks for a refresh's first byte."""
Bars = tuple[int, int]
"""The black bars at each side, and above and below, in 512ths of the camera's picture."""
MOST_BARS = 224
NO_BARS = 0, 0
_KEY_HEADER, _HEADER = struct.Struct(">BI"), struct.Struct(">BH")
_SUPERFRAME_MASK, _SUPERFRAME_MARKER = 0xE0, 0xC0


@dataclass(frozen=True)
class Refresh:
    time: float
    """When the camera saw it, on the clock of the motion frames."""
    span: int
    is_key: bool
    frame: bytes
    bars: Bars = NO_BARS
    is_kept: bool = False
    """Whether both ends may remember the texture that it leaves, for another call."""

    def pack(self) -> bytes:
        first = IS_KEY * self.is_key | HAS_BARS * any(self.bars) | SPANS.index(self.span)
        first |= IS_KEPT * self.is_kept
        ticks = max(0, int(self.time * TICKS_PER_SECOND + 1e-6))
        header, period = (_KEY_HEADER, 1 << 32) if self.is_key else (_HEADER, 1 << 16)
        return header.pack(first, ticks % period) + bytes(self.bars) * any(self.bars) + self.frame

    @classmethod
    def unpack(cls, data: bytes, last_time: float) -> "Refresh":
        """Only a key frame has its whole time. Any other is later than `last_time`."""
        first = data[0] if data else 0
        header = _KEY_HEADER if first & IS_KEY else _HEADER
        start = header.size + 2 * bool(first & HAS_BARS)
        if not start < len(data) <= MOST_REFRESH_BYTES:
            raise ProtocolError(f"a refresh is empty, or over {MOST_REFRESH_BYTES} bytes")
        ticks = header.unpack_from(data)[1]
        if not first & IS_KEY:
            last = round(last_time * TICKS_PER_SECOND)
            ticks = last + (ticks - last) % (1 << 16)
        side, top = data[header.size : start] or NO_BARS
        if max(side, top) > MOST_BARS:
            raise ProtocolError("a refresh's black bars leave no picture")
        span, frame = SPANS[first & SPAN_INDEX], data[start:]
        return cls(
            ticks / TICKS_PER_SECOND,
            span,
            bool(first & IS_KEY),
            frame,
            (side, top),
            bool(first & IS_KEPT),
        )

    @property
    def frame_name(self) -> bytes:
        return hashlib.sha256(self.frame).digest()[:NAME_BYTES]


@dataclass(frozen=True, eq=False)
class LiveTexture:
    """The live picture after one refresh."""

    time: float
    span: int
    planes: Picture
    """The atlas, as I420."""
    bars: Bars = NO_BARS
    is_kept: bool = False

    @property
    def digest(self) -> bytes:
        return hashlib.sha256(self.planes.tobytes()).digest()


class Vp9Decoder:
    def __init__(self, span: int) -> None:
        self.span, self._size = span, atlas_of(span).size
        decoder = av.CodecContext.create("vp9", "r")
        assert isinstance(decoder, av.VideoCodecContext)
        # FFmpeg counts a row as padded to 64 pixels.
        most_pixels = (self._size[0] + 64) * self._size[1]
        decoder.thread_count, decoder.options = 1, {"max_pixels": str(most_pixels)}
        self._decoder = decoder

    def __call__(self, coded: bytes) -> Picture:
        # A superframe holds up to eight frames (annex B of the VP9 specification).
        if coded[-1] & _SUPERFRAME_MASK == _SUPERFRAME_MARKER:
            raise ProtocolError("a refresh is more than one frame")
        try:
            frames = self._decoder.decode(av.Packet(coded))
        except av.FFmpegError as error:
            raise ProtocolError("a refresh cannot be decoded") from error
        if [(f.width, f.height, f.format.name) for f in frames] != [(*self._size, "yuv420p")]:
            raise ProtocolError("a refresh is not of the size and kind that it claims")
        return np.array(frames[0].to_ndarray(), np.uint8)


class LiveDecoder:
    """After a refresh that is invalid or over the rate limit, it waits for a key frame."""

    def __init__(self) -> None:
        self._decoder: Vp9Decoder | None = None
        self._time = self._now = 0.0
        self._allowance = float(MOST_IN_A_BURST)
        self.newest: Refresh | None = None

    def __call__(self, data: bytes, now: float) -> LiveTexture:
        decoder, self._decoder = self._decoder, None
        refresh = Refresh.unpack(data, self._time)
        earned, self._now = MOST_PER_SECOND * max(0.0, now - self._now), max(now, self._now)
        self._allowance = min(self._allowance + earned, MOST_IN_A_BURST)
        cost = max(KEY_FRAME_COST if refresh.is_key else 1, len(data) / BYTES_PER_REFRESH)
        if cost > self._allowance:
            raise ProtocolError(f"refreshes come faster than {MOST_PER_SECOND} a second")
        self._allowance -= cost
        if refresh.is_key:
            decoder = Vp9Decoder(refresh.span)
        if decoder is None or decoder.span != refresh.span:
            raise ProtocolError("a refresh follows no key frame")
        texture = LiveTexture(
            refresh.time, refresh.span, decoder(refresh.frame), refresh.bars, refresh.is_kept
        )
        self._decoder, self._time, self.newest = decoder, refresh.time, refresh
        return texture
