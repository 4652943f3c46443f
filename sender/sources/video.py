"""Video files, pipes and streams, decoded by FFmpeg."""

import logging
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import av
from av.container import InputContainer

from sender.audio.track import AudioTrackDecoder
from sender.sources.containers import (
    audio_stream,
    codec_names,
    is_pipe,
    open_container,
    undecodable_sound,
    video_stream,
    warn_of_undecodable_sound,
)
from sender.sources.demuxer import Demuxer
from sender.sources.frame import DEFAULT_FPS, Frame, FrameConverter, check_size
from shared.audio.samples import AudioBlock
from shared.errors import FacewireError, without_secrets

log = logging.getLogger("facewire")

STREAM_TIMEOUT_SECONDS = 10.0
# FFmpeg will happily draw a text file as ANSI art.
TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}
SEGMENTED = {"hls", "dash"}
"""These come in bursts of seconds, so they are paced like files."""


class VideoSource:
    def __init__(self, container: InputContainer, name: str, *, live: bool) -> None:
        self._name, self.live = name, live
        self.duration = container.duration / av.time_base if container.duration else None
        self._is_damaged = False
        try:
            stream = _checked_video_stream(container, name)
            self._pixel_aspect = float(stream.sample_aspect_ratio or 1)
            self._interval = 1 / float(stream.guessed_rate or stream.average_rate or DEFAULT_FPS)
            audio = audio_stream(container)
            self._audio_decoder = None if audio is None else audio.codec_context
            self._undecodable = undecodable_sound(container)
            self._demuxer = Demuxer(container, stream, name)
            self._decoded = self._decode(stream.codec_context)
            if (first := next(self._decoded, None)) is None:
                if "mp4" in container.format.name and is_pipe(Path(name)):
                    raise FacewireError(
                        f"{name} is an MP4 or MOV that cannot be read from a pipe; "
                        "save it as a file and give that, or pipe Matroska or MPEG-TS"
                    )
                raise _not_a_video(name, "none of its pictures can be decoded")
            self._first = first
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
            container = open_container(url, STREAM_TIMEOUT_SECONDS)
        except av.FFmpegError as error:
            reason = "no answer" if isinstance(error, av.ExitError) else error.strerror
            raise FacewireError(
                f"cannot open the stream {name} ({reason}); check its address and that it is on"
            ) from error
        return cls(
            container, name, live=not container.duration and container.format.name not in SEGMENTED
        )

    def frames(self) -> Iterator[Frame]:
        convert = FrameConverter(self._pixel_aspect)
        time, origin, last = -self._interval, None, None
        for decoded in chain([self._first], self._decoded):
            check_size(decoded.width, decoded.height, self._name)
            stamp = None if decoded.pts is None else decoded.time
            if stamp is None or origin is None:
                time += self._interval
                origin = origin if stamp is None else stamp - time
            elif stamp - origin > time:
                time = stamp - origin
            else:
                # Moving the origin would put the sound out of step, so the stamps catch up.
                time += self._interval if stamp == last else self._interval / 2
            last = stamp
            yield convert(decoded, time)

    def sounds(self) -> Iterator[AudioBlock] | None:
        """Read along with the frames, and on their clock. For a file, use `AudioTrack`."""
        decoder = self._audio_decoder
        if self.live:
            if decoder or self._undecodable:
                log.warning("%s is a live stream, whose sound is not used.", self._name)
            return None
        if self._undecodable:
            warn_of_undecodable_sound(self._name, self._undecodable, has_other=bool(decoder))
        if decoder is None:
            return None
        sound = AudioTrackDecoder(self._name, self._first.time or 0.0)
        return sound.blocks(decoder, self._demuxer.audio_packets())

    def close(self) -> None:
        self._demuxer.close()

    def _decode(self, decoder: av.VideoCodecContext) -> Iterator[av.VideoFrame]:
        skipped = decoded = False
        try:
            for packet in self._demuxer.video_packets():
                try:
                    pictures = decoder.decode(packet)
                except av.FFmpegError:
                    # A live stream is joined between key frames, which is no damage.
                    skipped, pictures = decoded or not self.live, []
                decoded = decoded or bool(pictures)
                if skipped and decoded:
                    self._warn_of_damage()
                yield from pictures
        except av.FFmpegError as error:
            if self.live or isinstance(error, av.ExitError):
                raise FacewireError(
                    f"{self._name} stopped giving pictures; check that it is still connected"
                ) from error
            if decoded:
                self._warn_of_damage()

    def _warn_of_damage(self) -> None:
        if not self._is_damaged:
            self._is_damaged = True
            log.warning(
                "%s is damaged; the pictures that could not be read were skipped.", self._name
            )


def _checked_video_stream(container: InputContainer, name: str) -> av.VideoStream:
    stream = video_stream(container)
    if stream is None or container.format.name in TEXT_FORMATS:
        raise _not_a_video(name, "it has no video track")
    if (decoder := stream.codec_context) is None:
        codec = codec_names(container).get(stream.index, "unknown")
        raise _not_a_video(name, f"its codec, {codec}, cannot be decoded")
    check_size(decoder.width, decoder.height, name)
    return stream


def _not_a_video(name: str, reason: str) -> FacewireError:
    return FacewireError(
        f"{name} is not a video that facewire can read ({reason}); "
        "give a video file, a folder of pictures or a camera number"
    )
