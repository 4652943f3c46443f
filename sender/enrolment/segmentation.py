"""Separates a person from the background: a segmentation network, then a guided filter."""

from pathlib import Path

import cv2
import numpy as np

from protocol.avatar.views import MOST_CORNERS
from sender.enrolment.bystanders import BystanderFinder, callers_share
from sender.enrolment.face_image import CropWindow, FaceImage
from sender.trackers.webcam.models import SEGMENTER, LiteRtModel
from shared.arrays import Floats, Indices, Mask, Picture, smoothstep
from shared.face import FaceState
from shared.warp.layers import reframed

INPUT_PIXELS = 256
PERSON_THRESHOLD = 0.6
"""A probability a little over a half, so that a doubtful pixel counts as background."""
EDGE_RADIUS_SPANS = 0.05
"""The guided filter's radius: how far the mask's edge may move to meet the picture's."""
HEAD_EXTENT_SPANS = (2.0, 1.8, 2.0, 2.2)
"""The head's box: eye spans to the left of the eyes, above, to the right and below."""
HEAD_EYE_SPAN_PIXELS = 64.0
MATTE_EYE_SPAN_PIXELS = 40.0
"""The scale of the live picture's cut, at which head and shoulders fill the network's input."""


class PersonSegmenter:
    def __init__(self, models: Path) -> None:
        self._network = LiteRtModel((models / SEGMENTER).read_bytes())
        self._bystanders = BystanderFinder(models)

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

    def caller_opacity(self, image: FaceImage, window: CropWindow) -> Picture:
        """From 0 to 255 for each pixel of `image`, which is the camera's seen through `window`."""
        zoom = min(1.0, MATTE_EYE_SPAN_PIXELS / image.face.pose.scale)
        size = max(2, round(window.size[0] * zoom)), max(2, round(window.size[1] * zoom))
        picture = np.asarray(
            cv2.resize(image.picture, size, interpolation=cv2.INTER_AREA), np.uint8
        )
        face = reframed(image.face, np.zeros(2), zoom, size)
        radius = round(EDGE_RADIUS_SPANS * face.pose.scale)
        probabilities = _guided_filter(self.probabilities(picture), picture, radius)
        area = float(probabilities.sum()) / face.pose.scale**2
        small = FaceImage(picture, face)
        if others := self._bystanders.lately(small, window.corner, window.zoom * zoom, area):
            probabilities *= callers_share(face, others)
        inside_face = _inside_face(face, 0.75)
        probabilities = np.maximum(probabilities, cv2.blur(inside_face.astype(np.float32), (3, 3)))
        joined = _joined_to(inside_face, probabilities > PERSON_THRESHOLD).astype(np.uint8)
        opacity = smoothstep(PERSON_THRESHOLD - 0.3, PERSON_THRESHOLD + 0.3, probabilities)
        opacity *= cv2.dilate(joined, np.ones((5, 5)))
        return np.asarray(
            cv2.resize(cv2.convertScaleAbs(opacity, alpha=255), window.size), np.uint8
        )

    def __call__(self, image: FaceImage) -> Mask:
        """The pixels of the person whose face this is."""
        face, span = image.face, image.face.pose.scale
        probabilities = _guided_filter(
            self.probabilities(image.picture), image.picture, round(EDGE_RADIUS_SPANS * span) + 1
        )
        if others := self._bystanders.in_picture(image):
            probabilities *= callers_share(face, others)
        inside_face = _inside_face(face, 0.97)
        mask = (probabilities > PERSON_THRESHOLD) | inside_face
        smooth = cv2.GaussianBlur(255 * mask.astype(np.uint8), (0, 0), 0.02 * span) > 150
        return _joined_to(inside_face, smooth)


def _inside_face(face: FaceState, share: float) -> Mask:
    assert face.mesh is not None
    inside = np.zeros(face.picture[::-1], np.uint8)
    hull = cv2.convexHull(np.rint(face.pose.project(share * face.mesh)).astype(np.int32))
    cv2.fillConvexPoly(inside, hull, 1)
    return inside > 0


def _joined_to(inside_face: Mask, mask: Mask) -> Mask:
    """The connected part of `mask` that covers most of the face."""
    _, labels = cv2.connectedComponents(mask.astype(np.uint8), connectivity=4)
    votes = np.bincount(labels[inside_face & mask], minlength=2)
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
