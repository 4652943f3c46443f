"""Cuts the person out of a camera's frame, and warps them into the texture's layout."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import cv2
import numpy as np

from protocol.avatar.live import Bars
from protocol.compact.encoder import key_frame_numbers
from protocol.compact.values import state_of
from sender.enrolment.face_image import FaceImage
from sender.enrolment.segmentation import PersonSegmenter
from shared.arrays import Floats, Picture, smoothstep
from shared.warp.atlas import atlas_of
from shared.warp.layout import SIDE, generic_warp_mesh, soft_oval, texture_coordinates
from shared.warp.unwarp import texel_places

EXTENT_SPANS = 3.1, 2.1, 3.1, 3.3
"""What is cut from the frame: eye spans to the left of the eyes, above, to the right and below."""
WELL_SEEN_AREA = 0.08, 0.3
"""Pixels to a texel, between which a foreshortened surface goes from unseen to seen."""
THUMBNAIL_SPAN = 20
THUMBNAIL_SIDE = round(SIDE * THUMBNAIL_SPAN)
CUT_SECONDS = 0.09, 1.0
"""The shortest and longest that a cut is used for. Segmenting costs more than the rest."""
MOVED_LEVELS, MOVED_TEXELS = 24, 12
"""A cut is made anew once this many texels of a thumbnail have changed by this many levels."""


@dataclass(frozen=True, eq=False)
class CameraFrame:
    image: FaceImage
    shoulders: Floats
    bars: Bars


class UnwarpedFrame:
    """A frame in the layout, with the room still in it."""

    def __init__(self, frame: CameraFrame, span: int) -> None:
        image, size = frame.image, np.array(frame.image.face.picture)
        margin = size * frame.bars / 512
        box = np.clip(image.box_round_face(*EXTENT_SPANS), margin, size - margin)
        self.frame, self.span, self.window = frame, span, (window := image.window(box, span))
        self.time = image.face.time
        # The receiver has the mesh only as the codec gives it, so warp by that one.
        coded = state_of(key_frame_numbers(image.face), image.face.picture)
        self.crop = FaceImage(image.picture, replace(coded, time=image.face.time)).through(window)
        shoulders = (frame.shoulders - (*window.corner, 0)) * window.zoom
        posed = generic_warp_mesh().deform(self.crop.face, shoulders)
        texels, side = texture_coordinates(posed) * span, atlas_of(span).side
        x, y, area = texel_places(posed.places, texels, side, window.size)
        self._x, self._y = x - 0.5, y - 0.5
        self.area: Floats = area
        """Of each texel in pixels: near 1 on a surface that faces the camera."""
        seen = np.clip((area - WELL_SEEN_AREA[0]) / (WELL_SEEN_AREA[1] - WELL_SEEN_AREA[0]), 0, 1)
        self.seen: Floats = np.minimum(cv2.blur(seen, (3, 3)), seen)
        """From 0 to 1: how well the camera saw each texel."""

    @cached_property
    def colours(self) -> Picture:
        """Y, Cr and Cb."""
        picture = cv2.cvtColor(self.crop.picture, cv2.COLOR_RGB2RGBA)
        sharp = self.warped(picture, cv2.INTER_CUBIC)
        # Where the layout is squeezed, a texel stands for several pixels.
        soft = self.warped(cv2.blur(picture, (3, 3)))
        blended = cv2.blendLinear(sharp, soft, *_sharp_and_soft(self.span))
        return np.asarray(cv2.cvtColor(blended, cv2.COLOR_RGB2YCrCb), np.uint8)

    @cached_property
    def thumbnail(self) -> Floats:
        return thumbnail_of(self.colours)

    def beyond(self) -> Floats:
        """How far each texel lies outside the camera's picture, in eye spans."""
        x, y, (width, height) = self._x, self._y, self.window.size
        outside = np.maximum(np.maximum(-x, x - width), np.maximum(-y, y - height))
        return np.asarray(np.maximum(outside, 0) / self.span)

    def warped(self, picture: np.ndarray, method: int = cv2.INTER_LINEAR) -> Picture:
        """From the pixels of `crop` to the layout."""
        found = cv2.remap(picture, self._x, self._y, method, None, cv2.BORDER_REPLICATE)
        return np.asarray(found, np.uint8)


class Matting:
    """The caller's opacity in the layout."""

    def __init__(self, segmenter: PersonSegmenter) -> None:
        self._segmenter = segmenter
        self._last: tuple[UnwarpedFrame, Picture] | None = None

    def __call__(self, frame: UnwarpedFrame) -> Picture:
        if self._last is None or _has_moved(self._last[0], frame):
            self._last = (
                frame,
                frame.warped(self._segmenter.caller_opacity(frame.crop, frame.window)),
            )
        return np.asarray(cv2.resize(self._last[1], frame.seen.shape), np.uint8)


def thumbnail_of(texture: np.ndarray) -> Floats:
    small = cv2.resize(texture, (THUMBNAIL_SIDE, THUMBNAIL_SIDE), interpolation=cv2.INTER_AREA)
    return np.asarray(small, np.float32)


def _has_moved(before: UnwarpedFrame, now: UnwarpedFrame) -> bool:
    if not CUT_SECONDS[0] <= (seconds := abs(now.time - before.time)) < CUT_SECONDS[1]:
        return seconds >= CUT_SECONDS[1]
    changed = np.abs(now.thumbnail[..., 0] - before.thumbnail[..., 0]) > MOVED_LEVELS
    return int(np.sum(changed & (thumbnail_of(now.seen) > 0.5))) >= MOVED_TEXELS


@cache
def _sharp_and_soft(span: int) -> tuple[Floats, Floats]:
    sharp = soft_oval(span, (0, -0.35), (1.5, 1.7), 0.75)
    return sharp, smoothstep(1.0, 0.0, sharp)
