"""How far a drawn person is from the camera's: landmarks, identity, false pixels and flicker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cv2
import dlib
import numpy as np

from receiver.renderers.scene import BACKDROP
from shared.arrays import Floats, Picture

SCORED_FRAMES = 16
OUTER_EYE_CORNERS = [36, 45]
"""In dlib's 68 points."""
FALSE_LEVELS = 40
FALSE_BLUR_SPANS = 2 / 80


@dataclass(frozen=True)
class QualityScores:
    """Means over the scored frames."""

    landmarks: float
    """The distance between the 68 points in the two pictures, in outer eye spans."""
    identity: float


class QualityScorer:
    """Both pictures of a pair get the box that dlib finds in the source."""

    def __init__(self, source: Sequence[Picture], candidates: Sequence[int]) -> None:
        detector, self._boxes = _models()[0], {}
        # Stratified random sampling: even steps could alias with a codec's frame rate.
        rng = np.random.default_rng(0)
        for stretch in np.array_split(candidates, min(SCORED_FRAMES, len(candidates))):
            if boxes := detector(source[number := int(rng.choice(stretch))], 0):
                self._boxes[number] = max(boxes, key=lambda box: box.area())
        self._truth = {number: self._read(number, source[number]) for number in self._boxes}

    @property
    def frames(self) -> list[int]:
        return list(self._boxes)

    def __call__(self, pictures: Mapping[int, Picture]) -> QualityScores:
        """`pictures` has one of the source's size for each of `frames`."""
        rows = [self._compare(number, pictures[number]) for number in self._boxes]
        return QualityScores(*np.mean(rows, axis=0).tolist())

    def _compare(self, number: int, picture: Picture) -> list[float]:
        true_points, true_identity = self._truth[number]
        points, identity = self._read(number, picture)
        span = np.linalg.norm(np.subtract(*true_points[OUTER_EYE_CORNERS]))
        return [
            float(np.linalg.norm(points - true_points, axis=1).mean() / span),
            float(np.linalg.norm(identity - true_identity)),
        ]

    def _read(self, number: int, picture: Picture) -> tuple[Floats, Floats]:
        _, predictor, recogniser = _models()
        shape = predictor(picture, self._boxes[number])
        points = np.array([(point.x, point.y) for point in shape.parts()], float)
        return points, np.array(recogniser.compute_face_descriptor(picture, shape))


def over(drawn: Picture, behind: Picture | None = None) -> Picture:
    """Premultiplied RGBA over a picture, or over the receiver's plain backdrop."""
    colour = 255 * np.array(BACKDROP, np.float32) if behind is None else behind
    clear = 1 - drawn[..., 3:] * np.float32(1 / 255)
    return np.asarray(cv2.convertScaleAbs(drawn[..., :3] + clear * colour), np.uint8)


def false_pixels(drawn: Picture, camera: Picture, span: float) -> float:
    """The share of the drawn person whose colour is plainly not the camera's."""
    sigma = FALSE_BLUR_SPANS * span
    ours, theirs = (cv2.GaussianBlur(each, (0, 0), sigma) for each in (over(drawn, camera), camera))
    is_false, is_person = cv2.absdiff(ours, theirs).max(axis=2) > FALSE_LEVELS, drawn[..., 3] > 127
    return float(is_false[is_person].mean()) if is_person.any() else 1.0


def flicker(drawn: Sequence[Picture], camera: Sequence[Picture]) -> float:
    """Grey levels by which the drawn person changed between two frames, beyond the camera's."""
    ours, theirs = (
        cv2.absdiff(*(cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in pair))
        for pair in ([over(each) for each in drawn], camera)
    )
    is_person = np.maximum(drawn[0][..., 3], drawn[1][..., 3]) > 127
    return float(cv2.mean(cv2.subtract(ours, theirs), is_person.astype(np.uint8))[0])


@cache
def _models() -> tuple[Any, Any, Any]:
    # The package's own functions need pkg_resources, which setuptools no longer has.
    spec = find_spec("face_recognition_models")
    assert spec and spec.origin
    models = Path(spec.origin).with_name("models")
    return (
        dlib.get_frontal_face_detector(),
        dlib.shape_predictor(str(models / "shape_predictor_68_face_landmarks.dat")),
        dlib.face_recognition_model_v1(str(models / "dlib_face_recognition_resnet_model_v1.dat")),
    )
