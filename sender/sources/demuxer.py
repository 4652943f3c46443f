"""Splits a pipe or stream, which can be read only once, into video and audio packets."""

from collections import deque
from collections.abc import Iterator
from threading import Lock

import av
from av.container import InputContainer

from sender.sources.containers import audio_stream
from sender.sources.timeline import Packet, continuous_packets

MAX_UNCLAIMED_PACKETS = 2000
"""Audio packets kept before a reader has asked for any."""
READ_AHEAD_SECONDS = 5.0
"""How far video is read ahead in search of audio, before the gap counts as silence."""


class Demuxer:
    """Pictures and sound may be asked for from two threads; whichever needs a packet reads."""

    def __init__(self, container: InputContainer, video: av.VideoStream, name: str) -> None:
        self._container, self._video_index = container, video.index
        self._packets = continuous_packets(container, [video, audio_stream(container)], name)
        self._video: deque[Packet] = deque()
        self._audio: deque[Packet] = deque()
        self._reading = Lock()
        self._video_time = float("-inf")
        self._sound_is_claimed = self._ended = self._closed = False
        self._failure: av.FFmpegError | None = None

    def video_packets(self) -> Iterator[Packet]:
        while self._video or not self._ended:
            if self._video:
                yield self._video.popleft()
            else:
                self._read_for(self._video)
        if self._failure:
            raise self._failure

    def audio_packets(self) -> Iterator[Packet | float]:
        """A number is a time stamp before which no more sound will come."""
        self._sound_is_claimed = True
        while self._audio or not self._ended:
            if self._audio:
                yield self._audio.popleft()
            else:
                yield self._video_time - READ_AHEAD_SECONDS
                self._read_for(self._audio)

    def close(self) -> None:
        self._ended = self._closed = True
        self._close_if_idle()

    def _read_for(self, queue: deque[Packet]) -> None:
        # The other thread may block in a read just after it has queued what we are waiting for.
        if not self._reading.acquire(timeout=0.02):
            return
        try:
            if not queue and not self._ended:
                self._enqueue(next(self._packets))
        except StopIteration:
            self._ended = True
        except av.FFmpegError as error:
            self._failure, self._ended = error, True
        finally:
            self._reading.release()
            self._close_if_idle()

    def _enqueue(self, packet: Packet) -> None:
        if packet.stream.index == self._video_index:
            if packet.pts is not None:
                self._video_time = packet.pts * float(packet.time_base)
            self._video.append(packet)
        else:
            self._audio.append(packet)
            if not self._sound_is_claimed and len(self._audio) > MAX_UNCLAIMED_PACKETS:
                self._audio.popleft()

    def _close_if_idle(self) -> None:
        """Closing during a read would free what FFmpeg is using, so then the reader closes."""
        if self._closed and self._reading.acquire(blocking=False):
            try:
                self._container.close()
            finally:
                self._reading.release()
