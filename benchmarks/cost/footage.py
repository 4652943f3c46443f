"""A clip at another size, with its sound."""

from contextlib import closing
from pathlib import Path

import cv2
import numpy as np

from receiver.outputs.recording import Recording
from sender.audio.track import AudioTrack
from sender.sources.opening import open_source

FPS = 30


def resized(clip: Path, path: Path, size: tuple[int, int], frames: int, grain: int = 0) -> Path:
    """In H.264, played again from its start for as long as it takes."""
    chance = np.random.default_rng(0)
    with closing(Recording(path, FPS)) as recording:
        recording.has_sound, heard = AudioTrack.of(clip) is not None, 0.0
        while recording.pictures < frames:
            track, start = AudioTrack.of(clip), recording.pictures / FPS
            sounds = track.sounds() if track else iter(())
            with closing(open_source(str(clip))) as source:
                for _, frame in zip(
                    range(frames - recording.pictures), source.frames(), strict=False
                ):
                    picture = _padded(frame.picture, size)
                    if grain:  # a camera's noise, which an enlarged picture lacks
                        specks = chance.integers(
                            0, 2 * grain, (size[1] // 2, size[0] // 2), np.uint8
                        )
                        picture = cv2.add(picture, cv2.merge([cv2.resize(specks, size)] * 3))
                    recording.write(picture, time := recording.pictures / FPS)
                    while heard < time and (sound := next(sounds, None)):
                        recording.write_sound(sound.samples)
                        heard = start + sound.end
    return path


def _padded(picture: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    zoom = min(size[0] / picture.shape[1], size[1] / picture.shape[0])
    fitted = cv2.resize(picture, None, fx=zoom, fy=zoom)[: size[1], : size[0]]
    below, beside = size[1] - fitted.shape[0], size[0] - fitted.shape[1]
    return cv2.copyMakeBorder(
        fitted, 0, below, beside // 2, beside - beside // 2, cv2.BORDER_REPLICATE
    )
