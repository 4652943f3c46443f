"""Video files, streams and opened cameras, decoded by FFmpeg."""

import logging
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from sender.sources.frame import DEFAULT_FPS, Frame, FrameConverter, check_size
from shared.errors import FacewireError, without_secrets

log = logging.getLogger("facewire")

STREAM_TIMEOUT = 10.0
# FFmpeg will happily draw a text file as ANSI art.
TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}
SEGMENTED = {"hls", "dash"}
"""These come in bursts of seconds, so they are paced like files."""
LONGEST_GAP = 60.0
"""Seconds. A longer jump in time stamps is a restarted clock, not a pause."""


class VideoSource:
    def __init__(self, container: InputContainer, name: str, *, live: bool) -> None:
        self._container, self._name, self.live = container, name, live
        self.duration = container.duration / av.time_base if container.duration else None
        self._decoded = self._decode()
        try:
            self._stream = self._video_stream()
            self._first = next(self._decoded, None)
            if self._first is None:
                raise _not_a_video(name, "none of its pictures can be decoded")
        except BaseException:
            container.close()
            raise

    @classmethod
    def from_file(cls, path: Path) -> "VideoSource":
        try:
            # The prefix keeps a colon in the name from being read as a protocol.
            container = open_container(f"file:{path}")
        except PermissionError as error:
            raise FacewireError(f"cannot read {path}; check its rights") from error
        except av.FFmpegError as error:
            raise _not_a_video(str(path), str(error.strerror).lower()) from error
        return cls(container, str(path), live=False)

    @classmethod
    def from_url(cls, url: str) -> "VideoSource":
        name = without_secrets(url)
        try:
            container = open_container(url, STREAM_TIMEOUT)
        except av.FFmpegError as error:
            reason = "no answer" if isinstance(error, av.ExitError) else error.strerror
            raise FacewireError(
                f"cannot open the stream {name} ({reason}); check its address and that it is on"
            ) from error
        return cls(
            container, name, live=not container.duration and container.format.name not in SEGMENTED
        )

    def frames(self) -> Iterator[Frame]:
        assert self._first is not None
        convert = FrameConverter(float(self._stream.sample_aspect_ratio or 1))
        interval = 1 / float(self._stream.guessed_rate or self._stream.average_rate or DEFAULT_FPS)
        time, origin = -interval, None
        for decoded in chain([self._first], self._decoded):
            check_size(decoded.width, decoded.height, self._name)
            stamp = None if decoded.pts is None else decoded.time
            if stamp is not None and origin is not None and 0 < stamp - origin - time < LONGEST_GAP:
                time = stamp - origin
            else:
                time += interval
                origin = None if stamp is None else stamp - time
            yield convert(decoded, time)

    def close(self) -> None:
        self._container.close()

    def _video_stream(self) -> av.VideoStream:
        streams = moving_pictures(self._container)
        if not streams or self._container.format.name in TEXT_FORMATS:
            raise _not_a_video(self._name, "it has no video track")
        if (decoder := streams[0].codec_context) is None:
            raise _not_a_video(self._name, "its codec is unknown")
        check_size(decoder.width, decoder.height, self._name)
        return streams[0]

    def _decode(self) -> Iterator[av.VideoFrame]:
        skipped = decoded = 0
        try:
            for packet in self._container.demux(self._stream):
                try:
                    pictures = self._stream.decode(packet)
                except av.FFmpegError:
                    skipped += 1
                    continue
                decoded += len(pictures)
                yield from pictures
        except av.FFmpegError as error:
            if self.live or isinstance(error, av.ExitError):
                raise FacewireError(
                    f"{self._name} stopped giving pictures; check that it is still connected"
                ) from error
            skipped += 1
        if skipped and decoded:
            log.warning(
                "%s is damaged; the pictures that could not be read were skipped.", self._name
            )


def moving_pictures(container: InputContainer) -> list[av.VideoStream]:
    cover = av.stream.Disposition.attached_pic
    return [each for each in container.streams.video if not each.disposition & cover]


def open_container(address: str, timeout: float | None = None) -> InputContainer:
    # Old cameras write tags that are not UTF-8. PyAV 19 needs no option for that.
    lenient: dict[str, Any] = (
        {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
    )
    container: InputContainer = av.open(address, "r", timeout=timeout, **lenient)
    return container


def _not_a_video(name: str, reason: str) -> FacewireError:
    return FacewireError(
        f"{name} is not a video that facewire can read ({reason}); "
        "give a video file, a folder of pictures or a camera number"
    )
