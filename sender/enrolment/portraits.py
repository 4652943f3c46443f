"""Encodes the coarse and the sharp portrait and, on request, the background."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from protocol.avatar.stills import encode_within
from protocol.avatar.views import MOST_PIXELS, AvatarView, Background
from sender.enrolment.face_image import CropWindow, FaceImage
from sender.enrolment.segmentation import PersonSegmenter, inpaint_from, outline_of
from shared.arrays import Floats, Mask, Picture, smoothstep
from shared.face import FaceState
from shared.mesh import lip_gap, measured_points
from shared.warp.regions import ViewPart

PORTRAIT_EXTENT_SPANS = 3.5, 2.4, 3.5, 6.0
"""Eye spans to the left of the eyes, above, to the right and below."""
BACKGROUND_BYTES = 2000
BACKGROUND_SIDE_PIXELS = 320
GLASSES_LOG_CONTRAST = 0.1
"""Threshold for a line across the nose. None of 132 portraits without glasses reaches 0.07."""


@dataclass(frozen=True)
class PortraitQuality:
    max_bytes: int
    span: float
    """The most pixels to an eye span."""
    first_quality: int


COARSE = PortraitQuality(860, 40, 28)
SHARP = PortraitQuality(5080, 120, 48)


def portrait_penalty(face: FaceState, speed: float) -> float:
    """Under 1 for a frame that makes a good portrait. `speed` is in eye spans a second."""
    assert face.mesh is not None
    pose = face.pose
    return math.hypot(
        pose.yaw / 14,
        pose.pitch / 18,
        pose.roll / 25,
        max(face.closure_left, face.closure_right) / 0.3,
        min(1.2, lip_gap(measured_points(face.mesh)) / 0.06),
        speed / 1.0,
        8 * float(np.mean(face.confidence < 0.5)),
    )


class PortraitEncoder:
    """Segments the person in one frame, which can then be encoded at any quality."""

    def __init__(self, image: FaceImage, segmenter: PersonSegmenter) -> None:
        span = min(SHARP.span, max(image.face.pose.scale, COARSE.span))
        self._window = image.window(
            image.box_round_face(*PORTRAIT_EXTENT_SPANS), span, 2 * MOST_PIXELS
        )
        self.shot = image.through(self._window)
        self._mask = segmenter(self.shot)

    def portrait(self, quality: PortraitQuality) -> AvatarView:
        image, span = self.shot, min(quality.span, self.shot.face.pose.scale)
        x, y, width, height = cv2.boundingRect(self._mask.astype(np.uint8))
        box = np.array([[x, y], [x + width, y + height]]) + 0.1 * image.face.pose.scale * np.array(
            [[-1], [1]]
        )
        person = _blur_periphery(inpaint_from(image.picture, _eroded(self._mask)), image.face)
        cut_out = FaceImage(np.clip(person + 0.5, 0, 255).astype(np.uint8), image.face)
        while True:
            window = image.window(box, span, MOST_PIXELS)
            small, mask = cut_out.through(window), window.cut(self._mask.astype(np.float32)) > 0.5
            outline = outline_of(mask, max(0.8, 0.008 * span))
            view = replace(
                AvatarView.of(ViewPart.HEAD, small.face, outline), glasses=wears_glasses(image)
            )
            bytes_left = max(quality.max_bytes - len(view.packed), quality.max_bytes // 2)
            if still := encode_within(small.picture, bytes_left, quality.first_quality):
                return replace(view, still=still)
            span *= 0.75


def background_of(whole: Picture, segmenter: PersonSegmenter) -> Background:
    """The whole picture, with every person in it inpainted away."""
    zoom = min(1.0, BACKGROUND_SIDE_PIXELS / max(whole.shape))
    while True:
        width, height = (max(8, round(side * zoom)) for side in whole.shape[1::-1])
        small = np.asarray(CropWindow(np.zeros(2), zoom, (width, height)).cut(whole), np.uint8)
        people = cv2.dilate(
            (segmenter.probabilities(small) > 0.2).astype(np.uint8), np.ones((9, 9))
        )
        empty = np.clip(inpaint_from(small, people == 0), 0, 255).astype(np.uint8)
        if still := encode_within(empty, BACKGROUND_BYTES, 45):
            return Background((width, height), still)
        zoom *= 0.75


def wears_glasses(image: FaceImage) -> bool:
    """Looks for the frame's thin line across the bridge of the nose."""
    x, y = np.meshgrid(np.linspace(-0.07, 0.07, 9), np.arange(0.15, -0.1, -0.008))
    at = image.face.pose.project(np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 0.26)]))
    at = (at.reshape(*x.shape, 2) - 0.5).astype(np.float32)
    strip = cv2.remap(
        image.picture, at[..., 0], at[..., 1], cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
    )
    levels, strongest = np.log(strip + 20.0), np.zeros(x.shape[1])
    for rows in (2, 5):  # wire, and thick frames
        middle = levels[rows:-rows]
        above, below = middle - levels[: -2 * rows], middle - levels[2 * rows :]
        lines = np.where(above * below > 0, np.minimum(np.abs(above), np.abs(below)), 0)
        strongest = np.maximum(strongest, lines.max(axis=(0, 2)) * 2 / rows)
    return bool(np.median(strongest) > GLASSES_LOG_CONTRAST)


def _eroded(mask: Mask) -> Mask:
    """A mask's outermost pixels are partly background."""
    return np.asarray(cv2.erode(mask.astype(np.uint8), np.ones((3, 3))) > 0)


def _blur_periphery(picture: Floats, face: FaceState) -> Floats:
    """Blurs the hair a little and the clothes more, so that the bytes go to the face."""
    pose = face.pose
    y, x = np.indices(picture.shape[:2], np.float32)
    away = np.hypot((x - pose.x) / 0.85, y - pose.y - 0.4 * pose.scale) / pose.scale
    for start, end, blur in ((0.9, 1.3, 0.008), (1.4, 2.2, 0.018)):
        blurred = cv2.GaussianBlur(picture, (0, 0), blur * pose.scale)
        picture = picture + (blurred - picture) * smoothstep(start, end, away)[..., None]
    return picture
