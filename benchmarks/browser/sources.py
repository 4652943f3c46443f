"""A clip as a browser's camera and microphone, and as a file for the other end."""

import wave
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import av
import cv2
import numpy as np

from benchmarks.thin.looped_source import FPS, write_repeated
from shared.audio.samples import SAMPLE_RATE, Samples

LONGEST_SIDE = 640
"""Pixels."""
LOOP_SECONDS = 6
SWAY_DEGREES = 2.5
SWAY_CYCLES = 5, 8, 13
"""In one loop. A picture's delay is found by this sway, which shows even in a thumbnail."""


@dataclass(frozen=True)
class CallSources:
    camera: Path
    microphone: Path
    file: Path


def write_sources(
    folder: Path, clip: Path, speech: Samples, seconds: int, longest_side: int = LONGEST_SIDE
) -> CallSources:
    """The browser's loop by themselves, and the file lasts `seconds`."""
    sources = CallSources(folder / "camera.y4m", folder / "microphone.wav", folder / "source.mkv")
    frames, speech = _swaying(clip, longest_side), np.resize(speech, LOOP_SECONDS * SAMPLE_RATE)
    with sources.camera.open("wb") as file:
        file.write(f"YUV4MPEG2 W{frames[0].width} H{frames[0].height} F{FPS}:1 Ip C420\n".encode())
        file.writelines(b"FRAME\n" + frame.to_ndarray().tobytes() for frame in frames)
    with wave.open(str(sources.microphone), "wb") as sound:
        sound.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
        sound.writeframes(speech.tobytes())
    write_repeated(sources.file, frames, speech, seconds, "ultrafast")
    return sources


def _swaying(clip: Path, longest_side: int) -> list[av.VideoFrame]:
    """Forward and then back, so that the loop does not jump."""
    count = LOOP_SECONDS * FPS
    with av.open(f"file:{clip}") as source:
        decoded = list(islice(source.decode(video=0), count // 2))
    zoom = min(1.0, longest_side / max(decoded[0].width, decoded[0].height))
    width, height = (round(zoom * side / 2) * 2 for side in (decoded[0].width, decoded[0].height))
    pictures = [each.reformat(width, height, "rgb24").to_ndarray() for each in decoded]
    frames = []
    for number, picture in enumerate(pictures + pictures[::-1]):
        phases = 2 * np.pi * number / count * np.array(SWAY_CYCLES)
        degrees = SWAY_DEGREES * float(np.sin(phases).sum())
        turn = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1)
        turned = cv2.warpAffine(picture, turn, (width, height), borderMode=cv2.BORDER_REPLICATE)
        planes = np.asarray(cv2.cvtColor(turned, cv2.COLOR_RGB2YUV_I420), np.uint8)
        frames.append(av.VideoFrame.from_ndarray(planes, "yuv420p"))
    return frames
