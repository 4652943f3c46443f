"""The thread that opens a camera, reads it and closes it.

A V4L2 packet points into the driver's buffer, and so does a raw frame decoded from it. Using or
even freeing either after the device is closed is a use after free. So no other thread touches
the device, and only `_copy_of_next_packet` ever holds one of its packets.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from threading import Condition, Event, Thread
from typing import Any

import av
from av.container import InputContainer

from shared.clock import monotonic

POLL_SECONDS = 0.004
BACKLOG_SECONDS = 0.5
"""A frame that nobody has taken for this long is dropped."""
CLOCK_JUMP_SECONDS = 2.0
"""A time stamp this far behind its frame's arrival is from a clock that has jumped."""
MIN_INTERVAL_SECONDS = 0.001
CLOSING_SECONDS = 2.0


@dataclass(frozen=True)
class CapturedFrame:
    frame: av.VideoFrame
    time: float
    """On the monotonic clock."""


class CaptureClock:
    """Maps a device's time stamps to the monotonic clock, keeping their even spacing."""

    def __init__(self) -> None:
        self._offset, self._latest = inf, -inf

    def time_of(self, stamp: float | None, arrival: float) -> float:
        time = arrival
        if stamp is not None:
            if max(self._latest, arrival - CLOCK_JUMP_SECONDS) < stamp + self._offset <= arrival:
                time = stamp + self._offset
            self._offset = time - stamp
        self._latest = max(time, self._latest + MIN_INTERVAL_SECONDS)
        return self._latest


class CameraReader:
    def __init__(self, open_device: Callable[[], InputContainer]) -> None:
        self._backlog: deque[CapturedFrame] = deque()
        self._changed, self._stopped, self._ended = Condition(), Event(), Event()
        self._failure: Exception | None = None
        self._dropped = self._damaged = 0
        # A daemon, because AVFoundation waits for a first frame where nothing can wake it.
        Thread(target=self._run, args=[open_device], name="facewire camera", daemon=True).start()

    @property
    def has_ended(self) -> bool:
        return self._ended.is_set()

    def wait(self, seconds: float) -> bool:
        """Whether a frame can be taken. After the last one, raises what ended the reading."""
        with self._changed:
            self._changed.wait_for(lambda: self._backlog or self.has_ended, seconds)
            if not self._backlog and self.has_ended:
                raise self._failure or EOFError
            return bool(self._backlog)

    def take(self, *, newest: bool = False) -> CapturedFrame:
        with self._changed:
            while newest and len(self._backlog) > 1:
                self._backlog.popleft()
            return self._backlog.popleft()

    def take_losses(self) -> tuple[int, int]:
        """Since the last call: frames that were not taken in time, and damaged ones."""
        with self._changed:
            losses, self._dropped, self._damaged = (self._dropped, self._damaged), 0, 0
        return losses

    def stop(self) -> None:
        self._stopped.set()

    def close(self) -> None:
        """Returns once another program can have the camera."""
        self.stop()
        self._ended.wait(CLOSING_SECONDS)

    def _run(self, open_device: Callable[[], InputContainer]) -> None:
        try:
            with open_device() as container:
                self._read(container)
        except Exception as failure:
            self._failure = failure
        finally:
            with self._changed:
                self._ended.set()
                self._changed.notify_all()

    def _read(self, container: InputContainer) -> None:
        decoder, clock = container.streams.video[0].codec_context, CaptureClock()
        while not self._stopped.is_set():
            try:
                packet, stamp = _copy_of_next_packet(container)
            except BlockingIOError:  # EAGAIN: no frame is waiting
                self._stopped.wait(POLL_SECONDS)
                continue
            time = clock.time_of(stamp, monotonic())
            try:
                # V4L2 gives a damaged frame as an empty packet, which would end the decoder.
                frames = decoder.decode(packet) if packet.size else []
            except av.FFmpegError:
                frames = []
            if frames:
                self._put(CapturedFrame(frames[-1], time))
            else:
                with self._changed:
                    self._damaged += 1

    def _put(self, captured: CapturedFrame) -> None:
        with self._changed:
            self._backlog.append(captured)
            while captured.time - self._backlog[0].time > BACKLOG_SECONDS:
                self._backlog.popleft()
                self._dropped += 1
            self._changed.notify_all()


def _copy_of_next_packet(container: InputContainer) -> "tuple[av.Packet[Any], float | None]":
    """With its time stamp in seconds. Any error ends PyAV's generator, so each read makes one."""
    borrowed = next(container.demux(video=0))
    try:
        if borrowed.pts is None and not borrowed.size:  # PyAV's mark of the end
            raise EOFError
        copy: av.Packet[Any] = av.Packet(borrowed.size)
        if borrowed.size:
            copy.update(bytes(borrowed))
        return copy, None if borrowed.pts is None else float(borrowed.pts * borrowed.time_base)
    finally:
        del borrowed  # or a traceback would keep it
