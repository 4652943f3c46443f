"""The texture that is drawn from a live picture: refreshes fade in, and views follow the face."""

from functools import cache

import cv2
import numpy as np

from protocol.avatar.live import LiveTexture
from shared.arrays import Floats, Picture
from shared.face import FaceState
from shared.warp.atlas import (
    OPACITY_GAIN,
    ZERO,
    atlas_of,
    eye_weights,
    from_planes,
    turn_mask,
    turn_weights,
)

FADE_SHARE = 0.9
"""A refresh fades in over this share of the time since the one before."""
LONGEST_FADE_SECONDS = 0.6
INTERVAL_GAIN = 0.2
"""Of the running mean of the time between refreshes."""
TEXELS_PER_PIXEL = 1.2
"""The density to which the texture is scaled with a good filter, before bilinear sampling."""
MOST_ENLARGEMENT = 2.0
EDGE_SHARE = 0.5
"""The middle share of the opacity's range that is drawn as the edge. The rest is coding noise."""
EDGE_BLUR_SPANS = 0.025
BORDER_FADE_SPANS = 0.08


class LiveTextureMixer:
    def __init__(self) -> None:
        self._newest: LiveTexture | None = None
        self._shown = self._coming = np.zeros((0, 0, 3), np.float32)
        self._remaining = 0.0
        self.interval = 1.0
        """The usual seconds between refreshes."""

    def advance(self, newest: LiveTexture, seconds: float) -> None:
        """`seconds` have passed since the last call."""
        if newest is not self._newest:
            self._start_fade(newest)
        if seconds < self._remaining:
            share = seconds / self._remaining
            self._shown = np.asarray(
                cv2.addWeighted(self._shown, 1 - share, self._coming, share, 0)
            )
        else:
            self._shown = self._coming
        self._remaining -= seconds

    def texture_for(self, face: FaceState) -> Picture:
        """RGBA, of a size that suits `face`."""
        assert self._newest
        span = self._newest.span
        atlas, shown = atlas_of(span), self._shown
        colours = shown[atlas.texture] + ZERO
        for eye, weight in zip(atlas.eyes, eye_weights(face), strict=True):
            if weight:
                colours[eye.shows] += weight * eye.mask * shown[eye.stored]
        opacity: np.ndarray = shown[atlas.opacity][..., 0]
        for box, weight in zip(atlas.turns, turn_weights(face), strict=True):
            if weight:
                view = weight * turn_mask(atlas.side // 4) * cv2.blur(shown[box][..., 0], (3, 3))
                opacity = opacity + cv2.resize(view, opacity.shape)
        opacity = (
            cv2.GaussianBlur(opacity, (0, 0), EDGE_BLUR_SPANS * span / 2)
            / (EDGE_SHARE * OPACITY_GAIN)
            + ZERO
        )
        zoom = min(TEXELS_PER_PIXEL * face.pose.scale / span, MOST_ENLARGEMENT)
        size = (max(2, round(zoom * atlas.side)),) * 2
        method = cv2.INTER_CUBIC if zoom > 0.7 else cv2.INTER_AREA
        rgb = cv2.cvtColor(_bytes(colours), cv2.COLOR_YCrCb2RGB)
        texture = cv2.resize(cv2.cvtColor(rgb, cv2.COLOR_RGB2RGBA), size, interpolation=method)
        alpha = _bytes(cv2.resize(np.minimum(opacity, _border(span)), size))
        return np.asarray(cv2.insertChannel(alpha, texture, 3), np.uint8)

    def _start_fade(self, newest: LiveTexture) -> None:
        atlas, self._coming = atlas_of(newest.span), from_planes(newest.planes)
        self._coming[atlas.texture] /= atlas.gain
        if self._newest:
            if self._newest.span != newest.span:
                self._shown = np.asarray(cv2.resize(self._shown, atlas.size), np.float32)
            since = abs(newest.time - self._newest.time)
            self.interval += INTERVAL_GAIN * (min(since, 1.0) - self.interval)
            self._remaining = min(FADE_SHARE * since, LONGEST_FADE_SECONDS)
        self._newest = newest


def _bytes(values: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.convertScaleAbs(np.maximum(values, 0)))


@cache
def _border(span: int) -> Floats:
    """The most opacity at each place, which falls to nothing at the texture's edge."""
    steps = np.arange(atlas_of(span).side // 2, dtype=np.float32) * 2 / span
    inward = np.minimum(steps, steps[::-1])
    return np.asarray(255 / BORDER_FADE_SPANS * np.minimum.outer(inward, inward))
