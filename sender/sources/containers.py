"""Opening a file, pipe or stream with FFmpeg, and choosing its tracks."""

import logging
import re
import sys
from pathlib import Path
from typing import Any

import av
import av.logging
from av.container import InputContainer

from shared.errors import printable

log = logging.getLogger("facewire")


def is_pipe(path: Path) -> bool:
    """Whether it can be read only once, so that nothing may look at its first bytes."""
    # Only Linux opens a redirected /dev/stdin afresh. Elsewhere all readers share one position.
    shares_position = sys.platform != "linux" and path.is_relative_to("/dev") and path.is_file()
    return shares_position or path.is_fifo()


def open_container(address: str, timeout: float | None = None) -> InputContainer:
    # Old cameras write tags that are not UTF-8. PyAV 19 needs no option for that.
    lenient: dict[str, Any] = (
        {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
    )
    container: InputContainer = av.open(address, "r", timeout=timeout, **lenient)
    return container


def video_stream(container: InputContainer) -> av.VideoStream | None:
    """The first that is not cover art."""
    cover = av.stream.Disposition.attached_pic
    return next((each for each in container.streams.video if not each.disposition & cover), None)


def audio_stream(container: InputContainer) -> av.AudioStream | None:
    """The first that has a decoder; better, the first in which FFmpeg's probe found sound."""
    decodable = [each for each in container.streams.audio if each.codec_context is not None]
    return min(decodable, key=lambda each: not each.codec_context.sample_rate, default=None)


def undecodable_sound(container: InputContainer) -> str | None:
    """The codec of the first sound track, if `audio_stream` has to pass it over."""
    if not container.streams.audio or audio_stream(container) is container.streams.audio[0]:
        return None
    return codec_names(container).get(container.streams.audio[0].index, "unknown")


def warn_of_undecodable_sound(name: str, codec: str, *, has_other: bool) -> None:
    outcome = "another track is used" if has_other else "there is no sound; convert it to AAC"
    log.warning("The sound track of %s (codec %s) cannot be decoded, so %s.", name, codec, outcome)


def codec_names(container: InputContainer) -> dict[int, str]:
    """Of the video and audio streams, by index.

    PyAV shows neither a codec without a decoder nor a stream that began after opening, so they
    are read from FFmpeg's own description, which it gives only through its log.
    """
    level = av.logging.get_level()
    av.logging.set_level(av.logging.INFO)
    try:
        description = container.dumps_format()  # type: ignore[attr-defined, unused-ignore]
    finally:
        av.logging.set_level(level)
    pattern = r"^ *Stream #0:(\d+)\S*: (?:Audio|Video): (\w+)(?:[^,\n]*\((.+?) / 0x)?"
    return {
        int(index): printable((tag or "unknown") if codec == "none" else codec, 40)
        for index, codec, tag in re.findall(pattern, description, re.MULTILINE)
    }
