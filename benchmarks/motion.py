"""The compact codec's rate and mesh error, with every clip played at 30 frames a second."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import facewire
from benchmarks.report import face_clips, print_table
from protocol.control import Subject
from protocol.stream import FaceDecoder, FaceEncoder
from shared.face import FaceState
from shared.points import POINT

FPS = 30
OUTER_EYE_CORNERS = [POINT["eye_right_outer"], POINT["eye_left_outer"]]
ROUND_TRIPS = {"": 0, ", 200 ms round trip": 6}
"""The round-trip time, as frames sent before one is acknowledged."""


def motion(clips: Path) -> None:
    def row(clip: Path) -> list[str]:
        faces = [replace(face, time=n / FPS) for n, face in enumerate(facewire.faces(clip))]
        trips = (_through_codec(faces, lag) for lag in ROUND_TRIPS.values())
        return [clip.stem, *(cell for trip in trips for cell in trip)]

    header = [title for name in ROUND_TRIPS for title in (f"bit/s{name}", "mesh error")]
    print_table(["clip", *header], map(row, face_clips(clips)))


def _through_codec(faces: list[FaceState], lag: int) -> tuple[str, str]:
    encoder, decoder, errors = FaceEncoder("compact"), FaceDecoder(), []
    decoder.set_subject(Subject.of(faces[0]))
    for number, face in enumerate(faces):
        decoded = decoder.decode(encoder.encode(face)[-1][1])
        encoder.delivered(number - lag)
        if decoded and decoded.mesh is not None and face.mesh is not None:
            misses = decoded.pose.project(decoded.mesh) - face.pose.project(face.mesh)
            span = np.linalg.norm(np.subtract(*face.points[OUTER_EYE_CORNERS]))
            errors.append(np.linalg.norm(misses, axis=1).mean() / span)
    return f"{encoder.counter.bits_per_second:,.0f}", f"{np.mean(errors):.2%}"
