"""A browser's camera as a feed: its VP8 is decoded here, and tracked like any camera's frames."""

import struct
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from threading import Condition

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from facewire.feeds.feed import Feed, FeedFrame
from facewire.web.limits import SIDE_TOLERANCE, VIDEO_SIDE
from facewire.web.messages import GuestError
from facewire.worker import Worker
from sender.sources.frame import Frame
from shared.clock import monotonic
from shared.face import UNKNOWN_PICTURE, FaceState

MOST_UNDECODED = 30
"""Frames. Past it, they are dropped until a key frame comes."""
ABSENT_SECONDS = 0.5
"""With no frame for this long, the face counts as gone."""
LEAST_INTERVAL_SECONDS = 0.002
"""Between frames' times, which must rise even when the clock's mapping steps back."""
KEY_FRAME_START_CODE = b"\x9d\x01\x2a"
"""After a loss, aiortc may pass on the end of a frame, whose first bit says nothing."""
SMALLEST_SIDE = 16
"""Pixels."""


def key_frame_size(data: bytes) -> tuple[int, int] | None:
    """Only a VP8 key frame can change the size (RFC 6386, 9.1). None for any other frame."""
    if len(data) < 10 or data[0] & 1 or data[3:6] != KEY_FRAME_START_CODE:
        return None
    width, height = struct.unpack_from("<HH", data, 6)
    return width & 0x3FFF, height & 0x3FFF


class BrowserCamera:
    """It outlasts any one connection to the browser, and any one call."""

    def __init__(self) -> None:
        self._changed = Condition()
        self._coded: deque[tuple[bytes, float]] = deque()
        self._newest: tuple[av.VideoFrame, float] | None = None
        self._needs_key_frame = True
        Worker("browser video", self._decode)

    def put(self, data: bytes, captured: float) -> bool:
        """Returns whether it wants a key frame."""
        if size := key_frame_size(data):
            if max(size) > SIDE_TOLERANCE * VIDEO_SIDE:
                raise GuestError(
                    "too-large",
                    f"the browser sent pictures of {size[0]}x{size[1]}, and the limit is "
                    f"{VIDEO_SIDE} pixels a side; choose another camera or browser",
                )
            self._needs_key_frame = min(size) < SMALLEST_SIDE
        with self._changed:
            self._needs_key_frame |= len(self._coded) >= MOST_UNDECODED
            if data and not self._needs_key_frame:
                self._coded.append((data, captured))
                self._changed.notify_all()
        return self._needs_key_frame

    def take(self) -> tuple[av.VideoFrame, float] | None:
        """Waits for a frame, and gives it with its time. None if the camera seems to be off."""
        with self._changed:
            self._changed.wait_for(lambda: self._newest, ABSENT_SECONDS)
            newest, self._newest = self._newest, None
        return newest

    def _decode(self) -> None:
        decoder = av.CodecContext.create("vp8", "r")
        assert isinstance(decoder, av.VideoCodecContext)
        decoder.thread_count = 1  # more would hold frames back
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._coded)
                data, captured = self._coded.popleft()
            try:
                frames = decoder.decode(av.Packet(data))
            except av.FFmpegError:
                frames, self._needs_key_frame = [], True
            with self._changed:
                self._newest = (frames[-1], captured) if frames else self._newest
                self._changed.notify_all()


class BrowserFeed(Feed):
    live = has_pictures = has_mesh = is_camera = True

    def __init__(
        self,
        camera: BrowserCamera,
        track: Callable[[Frame], FaceState],
        may_track: Callable[[], bool],
    ) -> None:
        self._camera, self._track, self._may_track = camera, track, may_track

    def frames(self) -> Iterator[FeedFrame]:
        """Their times are on the monotonic clock, so that one tracker can serve call after call."""
        size, time, reformatter = UNKNOWN_PICTURE, monotonic(), VideoReformatter()
        yield FeedFrame(time, partial(FaceState, time, picture=size))
        while True:
            decoded, captured = self._camera.take() or (None, monotonic())
            time = max(captured, time + LEAST_INTERVAL_SECONDS)
            if decoded is None or not self._may_track():
                yield FeedFrame(time, partial(FaceState, time, picture=size), captured=time)
                continue
            size = decoded.width, decoded.height
            picture = reformatter.reformat(decoded, format="rgb24", threads=1).to_ndarray()
            frame = Frame(time, np.ascontiguousarray(picture, np.uint8))
            track = partial(self._track, frame)
            yield FeedFrame(time, track, picture=frame.picture, captured=time)

    def close(self) -> None:
        """The camera is not this feed's to close."""
