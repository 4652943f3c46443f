"""A picture with its tracked face, and scaled crops of the two."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from protocol.avatar.views import LONGEST_SIDE, SMALLEST_SIDE
from shared.arrays import Floats, Picture
from shared.face import FaceState
from shared.warp.layers import reframed


@dataclass(frozen=True, eq=False)
class FaceImage:
    picture: Picture
    face: FaceState

    def box_round_face(self, left: float, above: float, right: float, below: float) -> Floats:
        """Two corners in pixels, from distances to the eyes' midpoint in eye spans."""
        pose = self.face.pose
        return np.asarray(
            np.array([[-left, -above], [right, below]]) * pose.scale + (pose.x, pose.y)
        )

    def window(self, box: Floats, span: float, max_pixels: float = math.inf) -> "CropWindow":
        """`box` clipped to the picture, and scaled to at most `span` pixels an eye span."""
        limit = np.array(self.face.picture)
        low = np.clip(np.floor(box[0]), 0, np.maximum(limit - 2, 0))
        extent = np.clip(np.ceil(box[1]), low + 1, limit) - low
        zoom = min(span / self.face.pose.scale, math.sqrt(max_pixels / extent.prod()))
        zoom = min(zoom, LONGEST_SIDE / extent.max())
        width, height = np.maximum(extent * zoom // 2 * 2, SMALLEST_SIDE).astype(int).tolist()
        return CropWindow(low, float(zoom), (width, height))

    def through(self, window: "CropWindow") -> "FaceImage":
        """The picture cropped to `window`, with the face in the crop's coordinates."""
        face = reframed(self.face, window.corner, window.zoom, window.size)
        return FaceImage(np.asarray(window.cut(self.picture), np.uint8), face)


@dataclass(frozen=True, eq=False)
class CropWindow:
    corner: Floats
    zoom: float
    size: tuple[int, int]

    def cut(self, picture: np.ndarray) -> np.ndarray:
        left, top = self.corner.astype(int).tolist()
        right, bottom = np.ceil(self.corner + (np.array(self.size) + 1) / self.zoom).astype(int)
        part = picture[top:bottom, left:right]
        if min(part.shape[:2]) * self.zoom >= 1:
            method = cv2.INTER_AREA if self.zoom < 1 else cv2.INTER_CUBIC
            part = cv2.resize(part, None, fx=self.zoom, fy=self.zoom, interpolation=method)
        part = part[: self.size[1], : self.size[0]]
        missing = self.size[1] - part.shape[0], self.size[0] - part.shape[1]
        return cv2.copyMakeBorder(part, 0, missing[0], 0, missing[1], cv2.BORDER_REPLICATE)
