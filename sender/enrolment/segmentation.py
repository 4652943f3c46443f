"""Separates a person from the background: a segmentation network, then a guided filter."""

from pathlib import Path

import cv2
import numpy as np

from protocol.avatar.views import MOST_CORNERS
from sender.enrolment.face_image import CropWindow, FaceImage
from sender.trackers.webcam.models import SEGMENTER, LiteRtModel
from shared.arrays import Floats, Indices, Mask, Picture, smoothstep

INPUT_PIXELS = 256
PERSON_THRESHOLD = 0.6
"""A probability a little over a half, so that a doubtful pixel counts as background."""
EDGE_RADIUS_SPANS = 0.05
"""The guided filter's radius: how far the mask's edge may move to meet the picture's."""
HEAD_EXTENT_SPANS = (2.0, 1.8, 2.0, 2.2)
"""The head's box: eye spans to the left of the eyes, above, to the right and below."""
HEAD_EYE_SPAN_PIXELS = 64.0


class PersonSegmenter:
    def __init__(self, models: Path) -> None:
        self._network = LiteRtModel((models / SEGMENTER).read_bytes())

    def probabilities(self, picture: Picture) -> Floats:
        """For each pixel, how likely it is to show a person."""
        small = cv2.resize(picture, (INPUT_PIXELS, INPUT_PIXELS), interpolation=cv2.INTER_AREA)
        (found,) = self._network(np.asarray(small, np.float32) / 255)
        return np.asarray(cv2.resize(found[..., 0], picture.shape[1::-1]), np.float32)

    def person_alpha(self, image: FaceImage, window: CropWindow) -> Floats:
        """From 0 to 1 for each pixel of `window`. The network needs to see the whole head."""
        wide = image.window(image.box_round_face(*HEAD_EXTENT_SPANS), HEAD_EYE_SPAN_PIXELS)
        head = image.through(wide).picture
        probabilities = _guided_filter(
            self.probabilities(head), head, round(EDGE_RADIUS_SPANS * HEAD_EYE_SPAN_PIXELS)
        )
        zoom = window.zoom / wide.zoom
        shift = (wide.corner - window.corner) * window.zoom + (zoom - 1) / 2
        matrix = np.column_stack([zoom * np.eye(2), shift])
        probabilities = np.asarray(
            cv2.warpAffine(probabilities, matrix, window.size, borderMode=cv2.BORDER_REPLICATE),
            float,
        )
        return smoothstep(PERSON_THRESHOLD, 0.9, probabilities)

    def __call__(self, image: FaceImage) -> Mask:
        """The pixels of the person whose face this is."""
        face, span = image.face, image.face.pose.scale
        assert face.mesh is not None
        probabilities = _guided_filter(
            self.probabilities(image.picture), image.picture, round(EDGE_RADIUS_SPANS * span) + 1
        )
        mask = (probabilities > PERSON_THRESHOLD).astype(np.uint8)
        inside_face = np.zeros_like(mask)
        hull = cv2.convexHull(np.rint(face.pose.project(0.97 * face.mesh)).astype(np.int32))
        cv2.fillConvexPoly(inside_face, hull, 1)
        smooth = cv2.GaussianBlur(255 * (mask | inside_face), (0, 0), 0.02 * span) > 150
        _, labels = cv2.connectedComponents(smooth.astype(np.uint8), connectivity=4)
        votes = np.bincount(labels[(inside_face > 0) & smooth], minlength=2)
        return np.asarray(labels == 1 + votes[1:].argmax())


def outline_of(mask: Mask, tolerance: float) -> Indices:
    """A polygon within `tolerance` pixels of the mask's outer edge."""
    # Doubling puts the edge's pixels within a quarter of one from the true corners.
    doubled = cv2.resize(mask.astype(np.uint8), None, fx=2, fy=2, interpolation=cv2.INTER_NEAREST)
    edges, _ = cv2.findContours(doubled, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    if not edges:
        return np.zeros((3, 2), int)
    edge = max(edges, key=cv2.contourArea)
    while len(corners := cv2.approxPolyDP(edge, 2 * tolerance, True)[:, 0]) > MOST_CORNERS:
        tolerance *= 1.5
    found = (corners.astype(int) + 1) // 2
    return np.asarray(np.concatenate([found, found[[-1] * (3 - len(found))]]))


def inpaint_from(picture: np.ndarray, known: Mask) -> Floats:
    """Replaces all but the `known` pixels, by pull-push interpolation on an image pyramid."""
    return _pull_push(picture * known[..., None].astype(np.float32), known.astype(np.float32))


def _pull_push(weighted: Floats, weights: Floats) -> Floats:
    if max(weights.shape) <= 2:
        return np.full_like(weighted, weighted.sum(axis=(0, 1)) / max(weights.sum(), 1e-9))
    coarse = _pull_push(np.asarray(cv2.pyrDown(weighted)), np.asarray(cv2.pyrDown(weights)))
    around = cv2.resize(coarse, weights.shape[::-1])
    trust = np.minimum(1, 3 * weights)[..., None]
    return np.asarray(
        weighted * trust / np.maximum(weights, 1e-9)[..., None] + around * (1 - trust)
    )


def _guided_filter(values: Floats, picture: Picture, radius: int) -> Floats:
    """The guided filter of He, Sun and Tang (2010), by each colour in turn."""

    def local(each: np.ndarray) -> np.ndarray:
        return cv2.blur(each, (2 * radius + 1, 2 * radius + 1))

    for guide in cv2.split(picture.astype(np.float32) / 255):
        mean_guide, mean = local(guide), local(values)
        variance = local(guide * guide) - mean_guide**2
        slope = (local(guide * values) - mean_guide * mean) / (variance + 1e-3)
        values = local(slope) * guide + local(mean - slope * mean_guide)
    return values
