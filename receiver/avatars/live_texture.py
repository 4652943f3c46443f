"""The texture that is drawn from a live picture: refreshes fade in, and views follow the face."""

from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np

from protocol.avatar.live import LiveTexture
from shared.arrays import Floats, Picture, clamp
from shared.face import FaceState
from shared.warp.atlas import (
    EYE_VIEW_SPANS,
    OPACITY_GAIN,
    ZERO,
    atlas_of,
    eye_weights,
    turn_mask,
    turn_weights,
)
from shared.warp.layout import EYES_AT, SIDE
from shared.warp.single_texture import cross_faded

FADE_SHARE = 0.9
"""A refresh fades in over this share of the time since the one before."""
LONGEST_FADE_SECONDS = 0.6
INTERVAL_GAIN = 0.2
"""Of the running mean of the time between refreshes."""
TEXELS_PER_PIXEL = 1.2
"""The density to which the texture is scaled with a good filter, before bilinear sampling."""
MOST_ENLARGEMENT = 1.5
EDGE_SHARE = 0.5
"""The middle share of the opacity's range that is drawn as the edge. The rest is coding noise."""
EDGE_BLUR_SPANS = 0.025
BORDER_FADE_SPANS = 0.08
SPAN_STEP = 10
"""The scaled texture has a multiple of this many texels an eye span, so its boxes stay whole."""
RESCALE_RATIO = 1.2
"""It is scaled anew once the face has grown or shrunk by this factor."""
_TO_RGBA = np.array([[1, 1.403, 0], [1, -0.714, -0.344], [1, 0, 1.773], [0, 0, 0]], np.float32)
"""From a difference of Y, Cr and Cb."""


class _ScaledAtlas(NamedTuple):
    """The costly steps are taken once for each refresh. Pictures then only mix two of these."""

    texture: Picture
    """RGBA, facing the camera with open eyes."""
    eyes: Floats
    """What each eye's view adds to that, at the same scale, one above the other."""
    opacities: Floats
    """The texture's, and what each turn's view adds to it. They are smoothed, and not scaled."""

    def toward(self, other: "_ScaledAtlas", share: float) -> "_ScaledAtlas":
        parts: list[Any] = [
            cv2.addWeighted(ours, 1 - share, theirs, share, 0)
            for ours, theirs in zip(self[1:], other[1:], strict=True)
        ]
        return _ScaledAtlas(cross_faded(self.texture, other.texture, share), *parts)

    def sized_as(self, other: "_ScaledAtlas") -> "_ScaledAtlas":
        def sized(ours: Any, theirs: Any) -> Any:
            return ours if ours.shape == theirs.shape else cv2.resize(ours, theirs.shape[1::-1])

        return _ScaledAtlas(*map(sized, self, other))


class LiveTextureMixer:
    def __init__(self) -> None:
        self._newest: LiveTexture | None = None
        self._span = 0
        self._faded: _ScaledAtlas | None = None
        self._coming: _ScaledAtlas | None = None
        self._shown: _ScaledAtlas | None = None
        self._fade_seconds = self._elapsed = 0.0
        self.interval = 1.0
        """The usual seconds between refreshes."""

    def advance(self, newest: LiveTexture, seconds: float) -> None:
        """`seconds` have passed since the last call."""
        if newest is not self._newest:
            if self._newest:
                since = abs(newest.time - self._newest.time)
                self.interval += INTERVAL_GAIN * (min(since, 1.0) - self.interval)
                self._fade_seconds = min(FADE_SHARE * since, LONGEST_FADE_SECONDS)
            self._newest, self._faded, self._coming, self._elapsed = newest, self._shown, None, 0.0
        self._elapsed += seconds

    def texture_for(self, face: FaceState) -> Picture:
        """RGBA, of a size that suits `face`."""
        assert self._newest
        coded_span = self._newest.span
        wanted = clamp(TEXELS_PER_PIXEL * face.pose.scale, SPAN_STEP, MOST_ENLARGEMENT * coded_span)
        span = SPAN_STEP * round(wanted / SPAN_STEP)
        if span != self._span and not 1 / RESCALE_RATIO < self._span / wanted < RESCALE_RATIO:
            self._span, self._coming = span, None
        if self._coming is None:
            self._coming = _scaled(self._newest, self._span)
            self._faded = self._faded and self._faded.sized_as(self._coming)
        if self._faded and self._elapsed < self._fade_seconds:
            self._shown = self._faded.toward(self._coming, self._elapsed / self._fade_seconds)
        else:
            self._shown, self._faded = self._coming, None
        return _with_views(self._shown, face, self._span)


def _scaled(live: LiveTexture, span: int) -> _ScaledAtlas:
    atlas, planes, side = atlas_of(live.span), live.planes, round(SIDE * span)
    height, width = 2 * len(planes) // 3, planes.shape[1]
    blue, red = planes[height:].reshape(2, height // 2, width // 2)
    stored = cv2.merge(
        [planes[:height], *(cv2.resize(each, (width, height)) for each in (red, blue))]
    )
    gain, offset = _undoing_gain(live.span)
    colours = cv2.add(
        cv2.multiply(stored[atlas.texture], gain, dtype=cv2.CV_32F), offset, dtype=cv2.CV_8U
    )
    method = cv2.INTER_CUBIC if span > 0.7 * live.span else cv2.INTER_AREA
    rgba = cv2.cvtColor(cv2.cvtColor(colours, cv2.COLOR_YCrCb2RGB), cv2.COLOR_RGB2RGBA)
    texture = np.asarray(cv2.resize(rgba, (side, side), interpolation=method), np.uint8)

    def signed(part: np.ndarray) -> Floats:
        return np.asarray(np.subtract(part, ZERO, dtype=np.float32))

    eye_size = round(EYE_VIEW_SPANS[0] * span), round(EYE_VIEW_SPANS[1] * span)
    views = (cv2.transform(signed(stored[eye.stored]) * eye.mask, _TO_RGBA) for eye in atlas.eyes)
    eyes = np.vstack([cv2.resize(view, eye_size, interpolation=method) for view in views])
    own = signed(planes[atlas.opacity])
    turns = (
        turn_mask(atlas.side // 4) * cv2.blur(signed(planes[box]), (3, 3)) for box in atlas.turns
    )
    opacities = np.vstack(
        [
            cv2.GaussianBlur(cv2.resize(each, own.shape), (0, 0), EDGE_BLUR_SPANS * live.span / 2)
            for each in (own, *turns)
        ]
    ) / np.float32(EDGE_SHARE * OPACITY_GAIN)
    _set_alpha(texture, opacities[: len(own)])
    return _ScaledAtlas(texture, np.asarray(eyes, np.float32), opacities)


def _with_views(shown: _ScaledAtlas, face: FaceState, span: int) -> Picture:
    shut, turned = eye_weights(face), turn_weights(face)
    if not any(shut + turned):
        return shown.texture
    texture, (height, width) = shown.texture.copy(), (len(shown.eyes) // 2, shown.eyes.shape[1])
    x, y = round(EYES_AT[0] * span) - width, round(EYES_AT[1] * span) - height // 2
    for number, weight in enumerate(shut):
        if weight:
            box = texture[y : y + height, x + number * width :][:, :width]
            view = shown.eyes[number * height :][:height]
            box[:] = cv2.addWeighted(box, 1, view, weight, 0, dtype=cv2.CV_8U)
    if any(turned):
        own, left, right = shown.opacities.reshape(3, -1, shown.opacities.shape[1])
        _set_alpha(texture, own + turned[0] * left + turned[1] * right)
    return texture


def _set_alpha(texture: Picture, opacity: Floats) -> None:
    # Its range is halved, so that bytes hold the slope on which the edge is found between texels.
    levels = np.clip(np.minimum(opacity + ZERO, _border(opacity.shape[1])), -ZERO, 3 * ZERO - 2)
    halved = cv2.resize(cv2.convertScaleAbs(levels, alpha=0.5, beta=ZERO / 2), texture.shape[1::-1])
    cv2.insertChannel(cv2.addWeighted(halved, 1, halved, 1, -ZERO), texture, 3)


@cache
def _undoing_gain(span: int) -> tuple[Floats, Floats]:
    """A factor and an offset for each texel and channel."""
    factor = (1 / atlas_of(span).gain).astype(np.float32)
    return factor, ZERO - ZERO * factor


@cache
def _border(side: int) -> Floats:
    """The most opacity at each place, which falls to nothing at the texture's edge."""
    steps = np.arange(side, dtype=np.float32) * SIDE / side
    inward = np.minimum(steps, steps[::-1])
    return np.asarray(255 / BORDER_FADE_SPANS * np.minimum.outer(inward, inward))
