"""Video files that stay playable even if the program is killed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import av
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from receiver.outputs import stills
from receiver.outputs.alpha import has_alpha
from receiver.outputs.write_errors import NOTHING_KEPT, cannot_write
from shared.arrays import Picture
from shared.audio.samples import SAMPLE_RATE, Samples, as_frame, silence
from shared.errors import FacewireError

TIME_BASE = Fraction(1, 90_000)
BT709, BT601 = 1, 6
# No encoder holds pictures back, and each muxer finishes a piece of the file every half second.
# An MP4 is fragmented while it grows, and becomes an ordinary one when it is closed.
_H264 = "libx264", {"preset": "ultrafast", "tune": "zerolatency", "crf": "20"}
_VP8 = (
    "libvpx",
    {"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0", "crf": "10", "b": "2M"},
)
_FAITHFUL = {"crf": "10"}
_ALPHA = {"auto-alt-ref": "0"}  # libvpx has no alpha with alt-ref frames
_EVERY_MUXER = {"flush_packets": "1", "fflags": "+bitexact"}  # no random IDs in the file
_CLUSTERS = {"cluster_time_limit": "500"}
_FRAGMENTS = {
    "movflags": "hybrid_fragmented+empty_moov+default_base_moof",
    "frag_duration": "500000",
}
VIDEO_FORMATS = {
    ".mp4": ("mp4", _FRAGMENTS, _H264, "aac"),
    ".mkv": ("matroska", _CLUSTERS, _H264, "libopus"),
    ".webm": ("webm", _CLUSTERS, _VP8, "libopus"),
}
WITH_ALPHA = ".webm", stills.SUFFIX
SOUND_RATE = 48_000
"""Samples per second."""
SOUND_BITS = 64_000
"""Bits per second."""
PRIMING = 342
"""Samples left out at the start, where the encoder's priming delay would shift every picture."""


def open_recording(
    path: Path, fps: float, *, steady: bool = False
) -> "Recording | stills.PngSequence":
    """With `steady`, a PNG sequence repeats pictures to keep time. A video has time stamps."""
    if path.suffix.lower() == stills.SUFFIX:
        return stills.PngSequence(path, fps if steady else None)
    return Recording(path, fps)


class Recording:
    """The file is made when the first picture comes, so a call that fails leaves none.

    After a write error it is cut back to its last whole piece, and takes nothing more.
    """

    def __init__(self, path: Path, fps: float, *, faithful: bool = False) -> None:
        """`faithful` raises the quality, keeping fine detail and noise for a tracker to read."""
        self._path, self._fps, self._faithful = path, fps, faithful
        self._open: tuple[OutputContainer, av.VideoStream] | None = None
        self._reformatter = VideoReformatter()
        self._last_stamp = -1
        self.pictures = 0
        self.has_sound = False
        """Set it before the first picture."""
        self._sound: av.AudioStream | None = None
        self._samples = 0
        self._file: BinaryIO | None = None
        """A handle beside FFmpeg's, to measure and cut the file even if it has been renamed."""
        self._whole_bytes, self._whole_seconds = 0, 0.0
        self._failure: FacewireError | None = None

    def write_sound(self, samples: Samples) -> None:
        """It follows what was written before, from the first picture on. Earlier, it is ignored."""
        if not (self._open and self._sound):
            return
        start = max(self._samples, PRIMING)
        samples, self._samples = samples[start - self._samples :], self._samples + len(samples)
        if len(samples):
            frame = as_frame(samples, SAMPLE_RATE)
            frame.pts, frame.time_base = start, Fraction(1, SAMPLE_RATE)
            with self._writing():
                self._open[0].mux(self._sound.encode(frame))

    def stay_silent(self, until: float) -> None:
        """`until` is in seconds from the start of the recording."""
        end = round(until * SAMPLE_RATE)
        while self._open and self._sound and self._samples < end:
            self.write_sound(silence(min(end - self._samples, SAMPLE_RATE)))

    def write(self, picture: Picture, time: float) -> None:
        """`time` is in seconds from the start of the recording."""
        given, stored = ("rgba", "yuva420p") if has_alpha(picture) else ("rgb24", "yuv420p")
        frame = self._reformatter.reformat(
            av.VideoFrame.from_ndarray(picture, format=given),
            format=stored,
            dst_colorspace=Colorspace.ITU601,
            dst_color_range=ColorRange.MPEG,
            threads=1,
        )
        # Matroska counts in milliseconds, and wants every stamp to differ.
        earliest = self._last_stamp + 90 if self.pictures else 0
        frame.pts = self._last_stamp = max(round(time / TIME_BASE), earliest)
        frame.time_base = TIME_BASE
        with self._writing():
            self._open = self._open or self._start(frame)
            self._mux(frame)
        self.pictures += 1

    def close(self) -> None:
        if not self._open:
            return
        with self._writing():
            self._mux(None)
            self._end_sound()
        try:
            self._open[0].close()
        except av.FFmpegError as error:
            self._open = None
            raise self._stop(error, is_incomplete=True) from error
        self._release()

    def _end_sound(self) -> None:
        if self._open and self._sound:
            self.stay_silent(self._last_stamp * TIME_BASE + 1 / self._fps)
            self._open[0].mux(self._sound.encode(None))

    def _mux(self, frame: av.VideoFrame | None) -> None:
        assert self._open
        container, stream = self._open
        for packet in stream.encode(frame):
            packet.duration = round(1 / self._fps / TIME_BASE)
            container.mux(packet)

    def _start(self, frame: av.VideoFrame) -> tuple[OutputContainer, av.VideoStream]:
        muxer, options, (codec, settings), sound_codec = VIDEO_FORMATS[self._path.suffix.lower()]
        settings = settings | (_FAITHFUL if self._faithful else {})
        settings |= _ALPHA if frame.format.name == "yuva420p" else {}
        self._file = self._path.open("wb", buffering=0)
        container = av.open(
            f"file:{self._path}", "w", muxer, container_options=options | _EVERY_MUXER
        )
        stream = container.add_stream(codec, Fraction(self._fps).limit_denominator(1001), settings)
        assert isinstance(stream, av.VideoStream)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = (
            frame.width,
            frame.height,
            frame.format.name,
        )
        stream.time_base = encoder.time_base = TIME_BASE
        encoder.colorspace = BT601  # the only matrix that VP8 has
        encoder.color_primaries = encoder.color_trc = BT709
        encoder.gop_size, encoder.thread_count = max(1, round(2 * self._fps)), 1
        if self.has_sound:
            sound = container.add_stream(sound_codec, SOUND_RATE, layout="mono")
            assert isinstance(sound, av.AudioStream)
            self._sound, sound.bit_rate = sound, SOUND_BITS
            if sound_codec == "aac":
                sound.codec_context.options = {"aac_coder": "fast"}
        return container, stream

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if self._failure:
            raise self._failure
        try:
            yield
            # The muxers write a piece at a time, so between calls the file ends on a whole one.
            if self._file and (size := os.fstat(self._file.fileno()).st_size) > self._whole_bytes:
                self._whole_bytes, self._whole_seconds = size, float(self._last_stamp * TIME_BASE)
        except (av.FFmpegError, OSError) as error:
            raise self._stop(error) from error

    def _stop(
        self, error: av.FFmpegError | OSError, *, is_incomplete: bool = False
    ) -> FacewireError:
        """Nothing more is muxed: if the header could not be written, that crashes FFmpeg."""
        try:
            if self._open:
                self._open[0].close()
        except av.FFmpegError:
            is_incomplete = True
        kept = ""
        with suppress(OSError):  # the drive may be gone, and then nothing can be promised
            if self._file and self._path.is_file() and not self._whole_seconds:
                self._release()
                self._path.unlink()
                kept = NOTHING_KEPT
            elif self._file:
                if is_incomplete:
                    self._file.truncate(self._whole_bytes)
                kept = f"about the first {self._whole_seconds:.1f} s are kept, and play"
        self._release()
        self._failure = cannot_write(self._path, error.errno, error.strerror, kept)
        return self._failure

    def _release(self) -> None:
        file, self._file, self._open = self._file, None, None
        if file:
            with suppress(OSError):  # nothing was written through this handle
                file.close()
