"""Estimates a scene's infrared reflectance from colour video, at frame and half-frame times."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from sender.enrolment.segmentation import PersonSegmenter
from sender.sources.frame import Frame
from sender.trackers.webcam.models import models_folder
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Floats, Picture
from shared.face import FaceState, between
from shared.mesh import OVAL
from shared.warp.layers import reframed

SIZE = (640, 480)
EYE_SPAN = 130.0
"""Pixels. The camera is zoomed to this when it first sees the face."""
EYES_AT = np.array([320.0, 185.0])
"""The pixel at which the eyes' midpoint is then placed."""
MILLIMETRE = 1 / 90
"""In eye spans."""
SKIN = 0.5
"""Reflectance. Melanin hardly absorbs at 850 nm, so it is about the same for every face."""
GAMMA = 2.2
COLOUR_SHARES = np.array([[0.75, 0.25, 0.0]])
CONTRAST_EXPONENT = 0.8
"""Lips, brows and stubble contrast less with skin in infrared than in visible light."""
SMALL = (160, 120)


@dataclass(frozen=True)
class ReflectanceFrame:
    reflectance: Floats
    person: Floats
    """A small picture: 1 on the person, 0 on the room behind them."""
    face: FaceState


class InfraredScene:
    def __init__(self, models: Path | None) -> None:
        self._tracker, self._segmenter = (
            WebcamTracker(models),
            PersonSegmenter(models_folder(models)),
        )
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
        self._aim: tuple[Floats, float] | None = None
        self._skin_level = 150.0

    def instants(
        self, frames: Iterable[Frame], *, halves: bool
    ) -> Iterator[list[ReflectanceFrame]]:
        """Yields each frame; with `halves`, preceded by one interpolated half a frame earlier."""
        before = None
        for now in map(self._at, frames):
            yield [self._interpolate(before, now) if before else now, now] if halves else [now]
            before = now

    def _at(self, frame: Frame) -> ReflectanceFrame:
        face = self._tracker.track(frame)
        if self._aim is None and face.found:
            self._frame_the_face(frame.picture, face)
        size = np.array(face.picture)
        zoom = float(min(SIZE / size))
        corner, zoom = self._aim or ((size - np.array(SIZE) / zoom) / 2, zoom)
        picture = _framed(frame.picture, corner, zoom)
        levels = np.arange(256, dtype=np.float32) / self._skin_level
        table = np.minimum(SKIN * levels ** (GAMMA * CONTRAST_EXPONENT), 1).astype(np.float32)
        return ReflectanceFrame(
            table[cv2.transform(picture, COLOUR_SHARES).astype(np.uint8, copy=False)],
            self._segmenter.probabilities(np.asarray(cv2.resize(picture, SMALL), np.uint8)),
            reframed(face, corner, zoom, SIZE),
        )

    def _interpolate(self, before: ReflectanceFrame, after: ReflectanceFrame) -> ReflectanceFrame:
        """The midpoint of two frames, by warping both along the optical flow."""
        one, other = (
            cv2.convertScaleAbs(np.sqrt(cv2.pyrDown(each.reflectance)), alpha=255)
            for each in (before, after)
        )
        # The flow is measured at half size, so it is half the way already.
        half = cv2.resize(self._flow.calc(one, other, None), SIZE)  # type: ignore[call-overload]
        grid = np.dstack(np.meshgrid(*(np.arange(side, dtype=np.float32) for side in SIZE)))
        early, late = (
            cv2.remap(each.reflectance, at[..., 0], at[..., 1], 1, None, cv2.BORDER_REPLICATE)
            for each, at in ((before, grid - half), (after, grid + half))
        )
        both = before.face.found and after.face.found
        face = between(before.face, after.face, 0.5) if both else after.face
        return replace(after, reflectance=np.asarray((early + late) / 2, np.float32), face=face)

    def _frame_the_face(self, picture: Picture, face: FaceState) -> None:
        assert face.mesh is not None
        zoom = EYE_SPAN / face.pose.scale
        self._aim = np.array([face.pose.x, face.pose.y]) - EYES_AT / zoom, zoom
        inside = np.zeros(picture.shape[:2], np.uint8)
        cv2.fillPoly(inside, [np.rint(face.pose.project(face.mesh[OVAL])).astype(np.int32)], 1)
        self._skin_level = max(10.0, float(np.median(picture[inside > 0] @ COLOUR_SHARES[0])))


def _framed(picture: Picture, corner: Floats, zoom: float) -> Picture:
    if zoom < 0.7:
        picture = np.asarray(cv2.GaussianBlur(picture, (0, 0), 0.35 / zoom), np.uint8)
    matrix = np.column_stack([zoom * np.eye(2), (0.5 - corner) * zoom - 0.5])
    flags, border = cv2.INTER_CUBIC, cv2.BORDER_REPLICATE
    return np.asarray(cv2.warpAffine(picture, matrix, SIZE, None, flags, border), np.uint8)
