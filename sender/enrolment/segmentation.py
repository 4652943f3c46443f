"""Cutting a person from the room behind them."""

from pathlib import Path

import cv2
import numpy as np

from protocol.avatar.views import MOST_CORNERS
from sender.enrolment.face_image import CropWindow, FaceImage
from sender.trackers.webcam.models import SEGMENTER, LiteRtModel
from shared.arrays import Floats, Indices, Mask, Picture, smoothstep

SIZE = 256
SURE = 0.6
"""A little over a half, so that a doubtful pixel counts as room."""
EDGE_REACH = 0.05
"""In eye spans: how far the network's edge is moved to meet one in the picture."""
HEAD_REACH, HEAD_SPAN = (2.0, 1.8, 2.0, 2.2), 64.0


class PersonSegmenter:
    def __init__(self, models: Path) -> None:
        self._network = LiteRtModel((models / SEGMENTER).read_bytes())

    def probabilities(self, picture: Picture) -> Floats:
        """For each pixel, how likely it is to show a person."""
        small = cv2.resize(picture, (SIZE, SIZE), interpolation=cv2.INTER_AREA)
        (found,) = self._network(np.asarray(small, np.float32) / 255)
        return np.asarray(cv2.resize(found[..., 0], picture.shape[1::-1]), np.float32)

    def surely_person(self, shot: FaceImage, window: CropWindow) -> Floats:
        """From 0 to 1 for each pixel of `window`. The network needs to see the whole head."""
        wide = shot.window(shot.box_round_face(*HEAD_REACH), HEAD_SPAN)
        head = shot.through(wide).picture
        chances = _guided(self.probabilities(head), head, round(EDGE_REACH * HEAD_SPAN))
        zoom = window.zoom / wide.zoom
        shift = (wide.corner - window.corner) * window.zoom + (zoom - 1) / 2
        matrix = np.column_stack([zoom * np.eye(2), shift])
        chances = np.asarray(
            cv2.warpAffine(chances, matrix, window.size, borderMode=cv2.BORDER_REPLICATE), float
        )
        return smoothstep(SURE, 0.9, chances)

    def __call__(self, shot: FaceImage) -> Mask:
        """The pixels of the person whose face this is."""
        face, span = shot.face, shot.face.pose.scale
        assert face.mesh is not None
        chances = _guided(
            self.probabilities(shot.picture), shot.picture, round(EDGE_REACH * span) + 1
        )
        mask = (chances > SURE).astype(np.uint8)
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
    """`picture` with nothing left of its other pixels: the known ones bleed smoothly over them."""
    return _bled(picture * known[..., None].astype(np.float32), known.astype(np.float32))


def _bled(weighted: Floats, weights: Floats) -> Floats:
    if max(weights.shape) <= 2:
        return np.full_like(weighted, weighted.sum(axis=(0, 1)) / max(weights.sum(), 1e-9))
    coarse = _bled(np.asarray(cv2.pyrDown(weighted)), np.asarray(cv2.pyrDown(weights)))
    around = cv2.resize(coarse, weights.shape[::-1])
    trust = np.minimum(1, 3 * weights)[..., None]
    return np.asarray(
        weighted * trust / np.maximum(weights, 1e-9)[..., None] + around * (1 - trust)
    )


def _guided(values: Floats, picture: Picture, radius: int) -> Floats:
    """The guided filter of He, Sun and Tang (2010), by each colour in turn."""

    def local(each: np.ndarray) -> np.ndarray:
        return cv2.blur(each, (2 * radius + 1, 2 * radius + 1))

    for guide in cv2.split(picture.astype(np.float32) / 255):
        mean_guide, mean = local(guide), local(values)
        variance = local(guide * guide) - mean_guide**2
        slope = (local(guide * values) - mean_guide * mean) / (variance + 1e-3)
        values = local(slope) * guide + local(mean - slope * mean_guide)
    return values
