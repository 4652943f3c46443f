"""Decoding the audio track of a file or stream, on the timeline of its video."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from sender.sources.containers import (
    audio_stream,
    open_container,
    undecodable_sound,
    video_stream,
    warn_of_undecodable_sound,
)
from sender.sources.timeline import Packet, continuous_packets
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock, Resampler, Samples, silence

log = logging.getLogger("facewire")

TIMESTAMP_TOLERANCE_SECONDS = 0.03
"""Time stamps within this of the sample count are jitter, and are ignored."""
AUDIBLE_OVERLAP_SECONDS = 0.1
"""Cutting more than this, where time stamps overlap, is reported as damage."""
UNRELATED_CLOCK_SECONDS = 60.0
"""Sound that is stamped this long before the first picture has a clock of its own."""


class AudioTrackDecoder:
    """Decodes packets to gapless blocks from the first picture on. Damage becomes silence."""

    def __init__(self, name: str, first_picture: float | None) -> None:
        self._name, self._first_picture = name, first_picture
        self._has_warned = False

    def blocks(
        self, decoder: av.AudioCodecContext, packets: Iterable[Packet | float]
    ) -> Iterator[AudioBlock]:
        """A number among the packets is a time stamp up to which there is silence."""
        pending, emitted = silence(0), 0
        for samples in self._samples(decoder, packets):
            pending = np.concatenate([pending, samples])
            while len(pending) >= BLOCK:
                yield AudioBlock(emitted / SAMPLE_RATE, pending[:BLOCK])
                pending, emitted = pending[BLOCK:], emitted + BLOCK

    def _warn_of_damage(self, codec: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "The sound of %s (codec %s) is damaged; what cannot be read is left silent.",
                self._name,
                codec,
            )

    def _samples(
        self, decoder: av.AudioCodecContext, packets: Iterable[Packet | float]
    ) -> Iterator[Samples]:
        resample, origin, count = Resampler(), self._first_picture, 0
        for frame in self._frames(decoder, packets):
            gap = 0.0
            if (time := frame if isinstance(frame, float) else frame.time) is not None:
                origin = time if origin is None else origin
                gap = time - origin - count / SAMPLE_RATE
            if isinstance(frame, float):
                samples, missing = silence(0), round(max(0.0, gap) * SAMPLE_RATE)
            else:
                if origin is not None and gap < -UNRELATED_CLOCK_SECONDS:
                    origin, gap = origin + gap, 0.0
                if count and gap < -AUDIBLE_OVERLAP_SECONDS:
                    self._warn_of_damage(decoder.codec.canonical_name)
                missing = (
                    round(gap * SAMPLE_RATE)
                    if abs(gap) > TIMESTAMP_TOLERANCE_SECONDS or not count
                    else 0
                )
                samples = resample(frame)[max(0, -missing) :]
            for start in range(0, missing, SAMPLE_RATE):  # in pieces, since a gap may be hours
                yield silence(min(SAMPLE_RATE, missing - start))
            count += max(0, missing) + len(samples)
            yield samples

    def _frames(
        self, decoder: av.AudioCodecContext, packets: Iterable[Packet | float]
    ) -> Iterator[av.AudioFrame | float]:
        try:
            for packet in packets:
                if isinstance(packet, float):
                    yield packet
                    continue
                try:
                    yield from decoder.decode(packet)
                except av.FFmpegError:
                    self._warn_of_damage(decoder.codec.canonical_name)
        except av.FFmpegError:
            self._warn_of_damage(decoder.codec.canonical_name)


class AudioTrack:
    """A file's audio track, which may be read any number of times."""

    def __init__(self, path: Path, first_picture: float | None) -> None:
        self.path = path
        self.first_picture = first_picture
        """Time stamp of the first video frame, in seconds; None in an audio-only file."""
        self._decoder = AudioTrackDecoder(str(path), first_picture)

    @classmethod
    def of(cls, path: Path) -> "AudioTrack | None":
        """Warns if the file has sound that cannot be decoded."""
        with suppress(av.FFmpegError, OSError), open_container(f"file:{path}") as container:
            audio = audio_stream(container)
            if codec := undecodable_sound(container):
                warn_of_undecodable_sound(str(path), codec, has_other=audio is not None)
            if audio is None:
                return None
            if (video := video_stream(container)) is None:
                return cls(path, None)
            for packet in continuous_packets(container, [video, audio]):
                if packet.stream is video and video.codec_context is not None:
                    with suppress(av.FFmpegError):
                        for picture in video.decode(packet):
                            return cls(path, picture.time or 0.0)
        return None

    def sounds(self) -> Iterator[AudioBlock]:
        try:
            with open_container(f"file:{self.path}") as container:
                if audio := audio_stream(container):
                    packets = _packets_of(audio, container)
                    yield from self._decoder.blocks(audio.codec_context, packets)
        except (av.FFmpegError, OSError) as error:
            log.warning("The sound of %s can no longer be read (%s).", self.path, error.strerror)


def _packets_of(audio: av.AudioStream, container: InputContainer) -> Iterator[Packet]:
    # Video is demuxed too, since its time stamps help to set each concatenated part's offset.
    packets = continuous_packets(container, [video_stream(container), audio])
    return (packet for packet in packets if packet.stream is audio)
