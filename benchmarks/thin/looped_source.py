"""A square source of any length: a clip's pictures and a script's sound, each repeated."""

from contextlib import closing
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

import facewire
from sender.sources.opening import open_source
from shared.audio.samples import SAMPLE_RATE, Samples, as_frame

FPS = 30
SIDE = 512
"""Pixels."""


def write_looped_source(path: Path, clip: Path, speech: Samples, seconds: float) -> None:
    """The pictures go forward and back, so nothing jumps."""
    pictures = _round_the_face(clip)
    write_repeated(path, pictures + pictures[-2:0:-1], speech, seconds, "veryfast")


def write_repeated(
    path: Path, pictures: list[av.VideoFrame], speech: Samples, seconds: float, preset: str
) -> None:
    """The pictures are coded once, with that preset of x264, and their packets are repeated."""
    with av.open(f"file:{path}", "w", "matroska") as container:
        video = container.add_stream("libx264", FPS, {"preset": preset, "tune": "zerolatency"})
        video.width, video.height = pictures[0].width, pictures[0].height
        sound = container.add_stream("flac", SAMPLE_RATE, layout="mono")
        container.start_encoding()
        coded: list[tuple[bytes, bool]] = []
        for number, picture in enumerate(pictures):
            picture.pts, picture.time_base, picture.pict_type = number, Fraction(1, FPS), 0
            coded += [(bytes(packet), packet.is_keyframe) for packet in video.encode(picture)]
        for number in range(round(seconds * FPS)):
            data, is_key = coded[number % len(coded)]
            packet = av.Packet(data)
            packet.stream, packet.time_base, packet.is_keyframe = video, Fraction(1, FPS), is_key
            packet.pts = packet.dts = number
            container.mux(packet)
            if number % FPS == 0:
                start = number // FPS * SAMPLE_RATE
                second = np.take(speech, np.arange(start, start + SAMPLE_RATE), mode="wrap")
                frame = as_frame(second, SAMPLE_RATE)
                frame.pts, frame.time_base = start, Fraction(1, SAMPLE_RATE)
                container.mux(sound.encode(frame))
        container.mux(sound.encode(None))


def _round_the_face(clip: Path) -> list[av.VideoFrame]:
    """The largest square of each picture, where the face is first seen, at `SIDE`."""
    face = next(each for each in facewire.faces(clip) if each.found)
    side, frames = min(face.picture), []
    corner = np.array([face.pose.x, face.pose.y]) - side / 2
    left, top = np.clip(corner, 0, np.subtract(face.picture, side)).astype(int).tolist()
    method = cv2.INTER_AREA if side > SIDE else cv2.INTER_CUBIC
    with closing(open_source(str(clip))) as source:
        for frame in source.frames():
            square = frame.picture[top : top + side, left : left + side]
            scaled = np.asarray(cv2.resize(square, (SIDE, SIDE), interpolation=method), np.uint8)
            frames.append(av.VideoFrame.from_ndarray(scaled, "rgb24").reformat(format="yuv420p"))
    return frames
