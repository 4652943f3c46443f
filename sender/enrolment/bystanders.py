"""Keeps other people out of the cut-out. The segmenter alone cannot tell them from the caller."""

import math
from pathlib import Path

import numpy as np

from sender.enrolment.face_image import FaceImage
from sender.trackers.webcam.crop import Crop
from sender.trackers.webcam.detector import FaceDetector
from sender.trackers.webcam.landmarks import LandmarkNetwork
from shared.arrays import Floats, smoothstep
from shared.face import FaceState

OWN_FACE_SPANS = 0.75
"""A detection whose centre is within this many eye spans of the caller's is the caller."""
LEAST_LOG_ODDS = -4.0
"""The detector takes some hands for faces. Only those that are surely none are let through."""
REMEMBERED_SECONDS = 1.5
"""A face stays cut out for this long after it was last detected, since it may have turned away."""
SEARCH_SECONDS = 0.8
NEWCOMER_AREA = 0.3
"""Faces are looked for that often, and whenever people cover this many more square eye spans."""
SAME_FACE_DISTANCE = 0.3
"""Crops nearer together than this fraction of their size show one face."""
CROP_SPANS = 3.0
"""The side of a detector's crop, in eye spans of its face."""
HEAD_RADIUS_SPANS = 1.35
"""Round a bystander's face, in their own eye spans."""


class BystanderFinder:
    def __init__(self, models: Path) -> None:
        self._detector, self._landmarks = FaceDetector.far(models), LandmarkNetwork.of(models)
        self._seen: list[tuple[float, Crop]] = []
        self._searched_at, self._least_area = -math.inf, 0.0

    def in_picture(self, image: FaceImage) -> list[Crop]:
        centre, reach = _centre_of(image.face), OWN_FACE_SPANS * image.face.pose.scale
        return [
            crop
            for crop in self._detector(image.picture)
            if np.hypot(*(centre - (crop.x, crop.y))) > reach
            and self._landmarks(image.picture, crop).presence > LEAST_LOG_ODDS
        ]

    def lately(self, image: FaceImage, corner: Floats, zoom: float, area: float) -> list[Crop]:
        """Also those of the pictures just before. Each is cut from the camera's at `corner`.

        `area` is what people cover of it, in square eye spans.
        """
        time, (left, top) = image.face.time, corner.tolist()
        self._least_area = min(self._least_area, area)
        has_grown = area > self._least_area + NEWCOMER_AREA
        if self._seen or has_grown or abs(time - self._searched_at) >= SEARCH_SECONDS:
            self._searched_at, self._least_area = time, area
            found = [
                Crop(left + crop.x / zoom, top + crop.y / zoom, crop.side / zoom)
                for crop in self.in_picture(image)
            ]
            self._seen = [(time, crop) for crop in found] + [
                (then, crop)
                for then, crop in self._seen
                if abs(time - then) < REMEMBERED_SECONDS
                and all(crop.apart(new) > SAME_FACE_DISTANCE for new in found)
            ]
        return [
            Crop((crop.x - left) * zoom, (crop.y - top) * zoom, crop.side * zoom)
            for _, crop in self._seen
        ]


def callers_share(face: FaceState, others: list[Crop]) -> Floats:
    """For each pixel, 0 on another's head, or nearer to their spine than to the caller's."""
    y, x = np.indices(face.picture[::-1], np.float32) + np.float32(0.5)

    def from_spine(head_x: float, head_y: float, span: float) -> Floats:
        return np.asarray(np.hypot(x - head_x, np.minimum(y - head_y, 0)) / span)

    centre_x, centre_y = _centre_of(face).tolist()
    ours, share = from_spine(centre_x, centre_y, face.pose.scale), np.ones_like(x)
    for other in others:
        span = other.side / CROP_SPANS
        share *= smoothstep(0.1, 0.3, from_spine(other.x, other.y, span) - ours)
        from_head = np.hypot(x - other.x, y - other.y) / span
        share *= smoothstep(HEAD_RADIUS_SPANS, HEAD_RADIUS_SPANS + 0.1, from_head)
    return np.asarray(share)


def _centre_of(face: FaceState) -> Floats:
    return np.asarray(face.pose.project(np.array([[0.0, -0.35, -0.1]]))[0])
