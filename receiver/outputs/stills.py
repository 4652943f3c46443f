"""Single pictures as PNG or JPEG, and a recording as numbered PNG files."""

import re
from itertools import count, takewhile
from pathlib import Path

import cv2

from receiver.outputs.alpha import has_alpha, opaque
from receiver.outputs.write_errors import NOTHING_KEPT, cannot_write
from shared.arrays import Picture
from shared.audio.samples import Samples

SUFFIX = ".png"
NUMBER = re.compile(r"%(?:0([1-9]))?d")
"""Where a name takes its number, as FFmpeg writes it."""
JPEG_QUALITY = 88


def as_png(picture: Picture) -> bytes:
    order = cv2.COLOR_RGBA2BGRA if has_alpha(picture) else cv2.COLOR_RGB2BGR
    return cv2.imencode(SUFFIX, cv2.cvtColor(picture, order))[1].tobytes()


def as_jpeg(picture: Picture) -> bytes:
    colours = cv2.cvtColor(opaque(picture), cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", colours, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].tobytes()


def numbered(pattern: Path, number: int) -> Path:
    return pattern.with_name(NUMBER.sub(lambda m: str(number).zfill(int(m[1] or 0)), pattern.name))


def files_of(pattern: Path) -> list[Path]:
    """The existing files that match `pattern`."""
    before, _, after = NUMBER.split(pattern.name)
    form = re.compile(f"{re.escape(before)}([0-9]+){re.escape(after)}", re.IGNORECASE)
    return [
        path
        for path in (sorted(pattern.parent.iterdir()) if pattern.parent.is_dir() else ())
        if (match := form.fullmatch(path.name)) and numbered(pattern, int(match[1])).exists()
    ]


class PngSequence:
    """Written like a `Recording`, from number 1, but with no sound. The folder is made for it."""

    def __init__(self, pattern: Path, fps: float | None = None) -> None:
        """Files have no times, so with `fps`, a picture is repeated until the next one's time."""
        self._pattern, self._fps = pattern, fps
        self._last = b""
        self.pictures = 0
        self.has_sound = False

    def write(self, picture: Picture, time: float) -> None:
        self.stay_silent(time)
        self._last = as_png(picture)
        self._add()

    def write_sound(self, samples: Samples) -> None:
        """PNG files have no sound."""

    def stay_silent(self, until: float) -> None:
        while self._last and self._fps and self.pictures < round(until * self._fps):
            self._add()

    def close(self) -> None:
        """Each file is whole once it has its name."""

    def _add(self) -> None:
        path = numbered(self._pattern, self.pictures + 1)
        draft = path.with_name(f".facewire-{path.name}.part")
        try:
            if not self.pictures:
                self._remove_old_sequence()
            try:
                draft.write_bytes(self._last)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
        except OSError as error:
            kept = (
                f"pictures up to number {self.pictures} are kept" if self.pictures else NOTHING_KEPT
            )
            raise cannot_write(path, error.errno, error.strerror, kept) from error
        self.pictures += 1

    def _remove_old_sequence(self) -> None:
        """An editor would take the tail of a longer, older sequence for part of this one."""
        self._pattern.parent.mkdir(exist_ok=True)
        for old in takewhile(Path.exists, (numbered(self._pattern, n) for n in count(1))):
            old.unlink()
