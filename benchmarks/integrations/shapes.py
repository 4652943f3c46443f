"""Blend-shape weights estimated from real faces, and the bit rate of an external tracker's."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

import facewire
from benchmarks.report import face_clips, print_table
from protocol.stream import FaceDecoder, FaceEncoder
from receiver.animation.blend_shapes import blend_shapes
from receiver.animation.retargeting import Retargeter
from shared.arrays import Floats
from shared.face import FaceState
from shared.shapes.arkit import BLEND_SHAPE, LOOKS, weights_of

MAIN = ("jawOpen", "eyeBlink", "mouthSmile", "mouthPucker", "browInnerUp", "browDown")
BLINKS = [BLEND_SHAPE["eyeBlinkRight"], BLEND_SHAPE["eyeBlinkLeft"]]
SHUT_CLOSURE = 0.9
OPEN_CLOSURE = 0.5
MIN_WINK_FRAMES = 4
ROUND_TRIPS = {"": 0, ", 200 ms round trip": 6}
"""How many frames are sent before one is known to have come."""
_MEANS = np.array([weights_of({name: 1}) / weights_of({name: 1}).sum() for name in MAIN]).T


def shapes(clips: Path) -> None:
    """`stills/` in the folder, if it is there, holds NAME-neutral.jpg and NAME-smiling.jpg."""
    tracked = {
        clip.stem: [face for face in facewire.faces(clip) if face.found]
        for clip in face_clips(clips)
    }
    rows = [[name, *_spread(_weights(faces), 25, 99)] for name, faces in tracked.items()]
    print_table(["clip: lower quartile / 99th percentile", *MAIN], rows)
    print_table(
        ["wink", "frames", "other eye's closure, most", "its eyeBlink, most", "gaze's step"],
        (row for name, faces in tracked.items() for row in _winks(name, faces)),
    )
    if neutrals := sorted((clips / "stills").glob("*-neutral.jpg")):
        _stills(neutrals)


def on_the_wire(recordings: Iterable[Path]) -> None:
    def rows(path: Path) -> Iterable[list[str]]:
        faces = list(facewire.faces(path))
        for name, lag in ROUND_TRIPS.items():
            (rate, errors), (as_points, _) = (_sent(faces, lag, each) for each in (True, False))
            missed = f"{np.mean(errors):.3f} / {np.max(errors):.3f}"
            yield [path.stem + name, f"{rate:,.0f}", missed, f"{as_points:,.0f}"]

    header = ["recording", "bit/s", "weights' error, mean / worst", "bit/s as 22 points"]
    print_table(header, (row for path in recordings for row in rows(path)))


def _weights(faces: Iterable[FaceState]) -> Floats:
    return np.array([blend_shapes(moved) for moved in map(Retargeter(), faces) if moved])


def _spread(weights: Floats, *percents: float) -> list[str]:
    columns = np.percentile(weights @ _MEANS, percents, axis=0).T
    return [" / ".join(f"{value:.2f}" for value in column) for column in columns]


def _winks(name: str, faces: list[FaceState]) -> Iterable[list[str]]:
    """The step is the gaze's change over the two frames in which the lid comes down."""
    closure = np.array([(face.closure_right, face.closure_left) for face in faces])
    gaze = np.array([(face.gaze_yaw, face.gaze_pitch) for face in faces])
    blinks = _weights(faces)[:, BLINKS]
    for eye, side in enumerate(("right", "left")):
        winking = (closure[:, eye] > SHUT_CLOSURE) & (closure[:, 1 - eye] < OPEN_CLOSURE)
        edges = np.flatnonzero(np.diff(winking, prepend=False, append=False))
        for start, end in edges.reshape(-1, 2):
            if end - start >= MIN_WINK_FRAMES:
                others = (f"{each[start:end, 1 - eye].max():.2f}" for each in (closure, blinks))
                step = np.linalg.norm(gaze[start] - gaze[max(0, start - 2)])
                yield [f"{name}, {side}", f"{start} to {end - 1}", *others, f"{step:.1f}°"]


def _stills(neutrals: list[Path]) -> None:
    """A smile is measured from the same person's neutral face, as it would be in a call."""
    resting, smiling = [], []
    for path in neutrals:
        (rest,) = facewire.faces(path)
        (smile,) = facewire.faces(path.with_name(path.name.replace("neutral", "smiling")))
        resting += [*_weights([rest])]
        smiling += [*_weights([replace(smile, neutral=rest.neutral)])]
    kinds = {"neutral": resting, "smiling": smiling}
    rows = [[name, *_spread(np.array(weights), 5, 50, 95)] for name, weights in kinds.items()]
    print_table([f"{len(neutrals)} people: 5th / 50th / 95th percentile", *MAIN], rows)


def _sent(faces: list[FaceState], lag: int, with_shapes: bool) -> tuple[float, list[Floats]]:
    encoder, decoder, errors = FaceEncoder("compact", shapes=with_shapes), FaceDecoder(), []
    for number, face in enumerate(faces):
        decoded = decoder.decode(encoder.encode(face)[-1][1])
        encoder.delivered(number - lag)
        if decoded and decoded.blend_shapes is not None and face.blend_shapes is not None:
            errors.append(np.delete(np.abs(decoded.blend_shapes - face.blend_shapes), LOOKS))
    return encoder.counter.bits_per_second, errors
