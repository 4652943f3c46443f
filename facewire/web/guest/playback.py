"""What goes down to a browser: the others' voices and picture, and the self-view."""

import asyncio
from collections import deque
from fractions import Fraction
from time import sleep
from typing import Any, TypeAlias

import av
import cv2
import numpy as np
from aiortc import MediaStreamTrack
from aiortc.codecs.vpx import Vp8Encoder
from av.frame import Frame

from facewire.web.limits import VIDEO_FPS
from shared.arrays import Picture, clamp
from shared.audio.samples import SAMPLE_RATE, Samples, as_frame
from shared.clock import monotonic

VIDEO_TIME_BASE = Fraction(1, 90_000)
VOICE_BITRATE = 32_000
"""Bits a second."""
MOST_VIDEO_BITRATE = 600_000
"""Bits a second."""
LEAST_VIDEO_BITRATE = 100_000
"""Bits a second."""
RATE_CHANGE = 1.4
"""The factor by which the browser's estimate must move, as a new rate costs a key frame."""
MOST_UNSENT_SOUND = 10
"""Packets."""
STALL_SECONDS = 0.2
"""Sound that is this late is skipped, rather than sent in a burst."""
VP8_OPTIONS = {
    "deadline": "realtime",
    "cpu-used": "-12",
    "lag-in-frames": "0",
    "static-thresh": "100",
    "overshoot-pct": "15",
    "undershoot-pct": "100",
    "max-intra-rate": "600",
}

Media: TypeAlias = "av.VideoFrame | av.Packet[Any]"


class OutgoingTrack(MediaStreamTrack):
    """It keeps the newest few of what it is given, so a slow browser builds no backlog."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind, self._event_loop, self._arrived = (
            kind,
            asyncio.get_running_loop(),
            asyncio.Event(),
        )
        self._unsent: deque[Media] = deque(maxlen=MOST_UNSENT_SOUND if kind == "audio" else 1)
        self._is_read = False

    def put(self, item: Media) -> None:
        """From any thread."""
        if self._is_read or self.kind == "video":
            self._unsent.append(item)
            self._event_loop.call_soon_threadsafe(self._arrived.set)

    async def recv(self) -> Media:
        self._is_read = True
        while not self._unsent:
            self._arrived.clear()
            await self._arrived.wait()
        return self._unsent.popleft()


class Playback:
    """A call's loudspeaker and screen. It outlasts any one connection to the browser."""

    delay = 0.0
    """The browser plays sound and picture together by when they were sent."""

    def __init__(self) -> None:
        self.tracks: tuple[OutgoingTrack, OutgoingTrack, OutgoingTrack] | None = None
        """Voices, the others' picture and the self-view, while there is a connection."""
        encoder = av.CodecContext.create("libopus", "w")
        assert isinstance(encoder, av.AudioCodecContext)
        encoder.sample_rate, encoder.layout, encoder.format = SAMPLE_RATE, "mono", "s16"
        encoder.bit_rate, encoder.options = VOICE_BITRATE, {"compression_level": "3"}
        self._encoder, self._origin, self._sent = encoder, monotonic(), 0

    def play(self, samples: Samples) -> None:
        """Returns when the next samples are due."""
        due = round((monotonic() - self._origin) * SAMPLE_RATE)
        if due - self._sent > STALL_SECONDS * SAMPLE_RATE:
            self._sent = due
        if tracks := self.tracks:
            for packet in self._encoder.encode(as_frame(samples, SAMPLE_RATE)):
                packet.pts, packet.time_base = self._sent, Fraction(1, SAMPLE_RATE)
                tracks[0].put(packet)
        self._sent += len(samples)
        sleep(max(0.0, self._origin + self._sent / SAMPLE_RATE - monotonic()))

    def show(self, theirs: Picture | None, ours: Picture | None) -> None:
        if tracks := self.tracks:
            for track, picture in zip(tracks[1:], (theirs, ours), strict=True):
                if picture is not None:
                    planes = np.asarray(cv2.cvtColor(picture, cv2.COLOR_RGB2YUV_I420), np.uint8)
                    frame = av.VideoFrame.from_numpy_buffer(planes, "yuv420p")
                    frame.pts = round((monotonic() - self._origin) / VIDEO_TIME_BASE)
                    frame.time_base = VIDEO_TIME_BASE
                    track.put(frame)


class QuickVp8Encoder(Vp8Encoder):
    """aiortc's own denoises a picture that has no noise, and goes up to 1.5 Mbit/s."""

    def __init__(self) -> None:
        super().__init__()
        self._estimate = MOST_VIDEO_BITRATE

    @property
    def target_bitrate(self) -> int:
        return self.codec.bit_rate or 0 if self.codec else self._estimate

    @target_bitrate.setter
    def target_bitrate(self, bitrate: int) -> None:
        self._estimate = bitrate

    def encode(self, frame: Frame, force_keyframe: bool = False) -> tuple[list[bytes], int]:
        assert isinstance(frame, av.VideoFrame)
        codec = self.codec
        rate = round(clamp(self._estimate, LEAST_VIDEO_BITRATE, MOST_VIDEO_BITRATE))
        fits = codec and (codec.width, codec.height) == (frame.width, frame.height)
        if not fits or not 1 / RATE_CHANGE < rate / self.target_bitrate < RATE_CHANGE:
            created = av.CodecContext.create("libvpx", "w")
            assert isinstance(created, av.VideoCodecContext)
            self.codec = codec = created
            codec.width, codec.height, codec.pix_fmt = frame.width, frame.height, "yuv420p"
            codec.time_base, codec.framerate = VIDEO_TIME_BASE, Fraction(VIDEO_FPS)
            codec.bit_rate, codec.gop_size, codec.thread_count = rate, 3000, 1
            codec.qmin, codec.qmax = 6, 56
            constant_rate = dict.fromkeys(("minrate", "maxrate", "bufsize"), str(rate))
            codec.options = VP8_OPTIONS | constant_rate
        return super().encode(frame, force_keyframe)
