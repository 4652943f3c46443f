"""Similarity of a face picture to its source: dlib's landmarks and identity, and SSIM."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import cv2
import dlib
import numpy as np

from shared.arrays import Floats, Picture

SCORED_FRAMES = 32
# In dlib's 68 points.
OUTER_EYE_CORNERS = [36, 45]
EYES, MOUTH = slice(36, 48), slice(48, 68)


@dataclass(frozen=True)
class QualityScores:
    """Means over the scored frames."""

    landmarks: float
    """The distance between the 68 points in the two pictures, in outer eye spans."""
    identity: float
    ssim_face: float
    ssim_mouth: float
    ssim_eyes: float


class QualityScorer:
    """Both pictures of a pair get the box that dlib finds in the source, and are not aligned."""

    def __init__(self, source: list[Picture]) -> None:
        # The package's own functions need pkg_resources, which setuptools no longer has.
        spec = find_spec("face_recognition_models")
        assert spec and spec.origin
        models = Path(spec.origin).with_name("models")
        self._predictor = dlib.shape_predictor(
            str(models / "shape_predictor_68_face_landmarks.dat")
        )
        self._recogniser = dlib.face_recognition_model_v1(
            str(models / "dlib_face_recognition_resnet_model_v1.dat")
        )
        detector = dlib.get_frontal_face_detector()
        self._source, self._boxes = source, {}
        # Stratified random sampling: even steps could alias with a codec's frame rate.
        rng = np.random.default_rng(0)
        for stretch in np.array_split(np.arange(len(source)), min(SCORED_FRAMES, len(source))):
            number = int(rng.choice(stretch))
            if boxes := detector(source[number], int(max(source[number].shape) < 480)):
                self._boxes[number] = max(boxes, key=lambda box: box.area())
        self._truth = {number: self._read(number, source[number]) for number in self._boxes}

    @property
    def frames(self) -> list[int]:
        return list(self._boxes)

    @property
    def eye_span(self) -> float:
        return float(np.median([_span(points) for points, _ in self._truth.values()]))

    def __call__(self, pictures: Mapping[int, Picture]) -> QualityScores:
        """`pictures` has one of the source's size for each of `frames`."""
        rows = [self._compare(number, pictures[number]) for number in self._boxes]
        return QualityScores(*np.mean(rows, axis=0).tolist())

    def _compare(self, number: int, picture: Picture) -> list[float]:
        true_points, true_identity = self._truth[number]
        points, identity = self._read(number, picture)
        span = _span(true_points)
        low = np.maximum(true_points.min(axis=0) - span / 4, 0).astype(int)
        high = (true_points.max(axis=0) + span / 4).astype(int)
        window = np.s_[low[1] : high[1], low[0] : high[0]]
        ssim = _ssim_map(self._source[number][window], picture[window])
        parts = (slice(None), 0.0), (MOUTH, 0.08), (EYES, 0.08)
        return [
            float(np.linalg.norm(points - true_points, axis=1).mean() / span),
            float(np.linalg.norm(identity - true_identity)),
            *(_mean_within(ssim, true_points[part] - low, rim * span) for part, rim in parts),
        ]

    def _read(self, number: int, picture: Picture) -> tuple[Floats, Floats]:
        shape = self._predictor(picture, self._boxes[number])
        points = np.array([(point.x, point.y) for point in shape.parts()], float)
        return points, np.array(self._recogniser.compute_face_descriptor(picture, shape))


def _span(points: Floats) -> float:
    right, left = points[OUTER_EYE_CORNERS]
    return float(np.linalg.norm(right - left))


def _ssim_map(one: Picture, other: Picture) -> Floats:
    """Wang et al. (2004), on grey levels, with their window and constants."""

    def local(values: Floats) -> Floats:
        return np.asarray(cv2.GaussianBlur(values, (11, 11), 1.5), np.float32)

    a, b = (cv2.cvtColor(each, cv2.COLOR_RGB2GRAY).astype(np.float32) for each in (one, other))
    mean_a, mean_b = local(a), local(b)
    squares = mean_a**2 + mean_b**2
    brightness = (2 * mean_a * mean_b + 6.5025) / (squares + 6.5025)
    covariance = local(a * b) - mean_a * mean_b
    similarity: Floats = (
        brightness * (2 * covariance + 58.5225) / (local(a * a + b * b) - squares + 58.5225)
    )
    return similarity


def _mean_within(values: Floats, points: Floats, rim: float) -> float:
    hull, mask = cv2.convexHull(points.astype(np.int32)), np.zeros(values.shape, np.uint8)
    cv2.fillConvexPoly(mask, hull, 1)
    cv2.polylines(mask, [hull], True, 1, max(1, round(2 * rim)))
    return float(values[mask > 0].mean())
