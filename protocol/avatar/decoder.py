"""Decoding an avatar's AV1 pictures into textures that can be drawn."""

import math
from dataclasses import replace

import cv2
import numpy as np

from protocol.avatar.stills import decode_still
from protocol.avatar.views import Avatar, AvatarView
from protocol.messages import ProtocolError
from shared.arrays import Picture
from shared.face import FaceState
from shared.warp.layers import DecodedAvatar, TextureLayer, reframed
from shared.warp.mesh import WarpMesh
from shared.warp.painter import predict_from_portrait
from shared.warp.regions import ViewPart

DIFFERENCE_SCALE = 2.0
"""Colour levels for each level of a view's residual picture, whose zero is 128."""
TEXTURE_SPAN = 200.0
"""Texels per eye span. Textures are enlarged to this, as bilinear sampling would blur them."""
MOST_PORTRAIT_TEXELS = 1_000_000
MOST_TEXELS = {ViewPart.HEAD: 200_000, ViewPart.EYES: 100_000, ViewPart.MOUTH: 100_000}
EDGE_BLUR = 0.012
"""Width of the silhouette's soft edge, in eye spans."""
OUTLINE_SMOOTHING = 2.5
"""The silhouette is blurred by this many times `EDGE_BLUR`, then sharpened by as much."""


class AvatarDecoder:
    """Decodes one avatar as its pieces arrive, and each picture only once."""

    def __init__(self, view_span: float = TEXTURE_SPAN) -> None:
        self._view_span = view_span
        self._portrait: AvatarView | None = None
        self._base: DecodedAvatar | None = None
        self._layers: dict[AvatarView, TextureLayer | None] = {}
        self.damaged = 0
        """How many pictures could not be decoded, and were left out."""

    def __call__(self, avatar: Avatar, most_new: int | None = None) -> DecodedAvatar | None:
        """Decodes at most `most_new` new views, and leaves the rest for later calls."""
        if avatar.best is not self._portrait:
            self._portrait, self._base, self._layers = avatar.best, None, {}
            try:
                self._base = decode_portrait(avatar.best) if avatar.best else None
            except ProtocolError:
                self.damaged += 1
        if self._base is None:
            return None
        views = list(avatar.views.values())
        self._layers = {view: self._layers[view] for view in views if view in self._layers}
        for view in [view for view in views if view not in self._layers][:most_new]:
            try:
                self._layers[view] = decode_view(self._base, view, self._view_span)
            except ProtocolError:
                self._layers[view], self.damaged = None, self.damaged + 1
        layers = tuple(layer for layer in self._layers.values() if layer)
        return replace(self._base, views=layers)

    def layer_of(self, view: AvatarView) -> TextureLayer | None:
        return self._layers.get(view)


def decode_portrait(view: AvatarView) -> DecodedAvatar:
    face = _enlarged(view, MOST_PORTRAIT_TEXELS)
    picture = decode_still(view.still, view.size)
    colours = cv2.resize(picture, face.picture, interpolation=cv2.INTER_LANCZOS4)
    warp_mesh = WarpMesh(view.face, view.outline.astype(float), view.glasses)
    return DecodedAvatar(
        warp_mesh,
        TextureLayer.of(
            ViewPart.HEAD,
            face,
            np.dstack([colours, _alpha_mask(view, face)]),
            warp_mesh,
            whole=True,
        ),
    )


def decode_view(base: DecodedAvatar, view: AvatarView, span: float = TEXTURE_SPAN) -> TextureLayer:
    """Adds a view's residual picture to its prediction, the portrait warped to the same face."""
    face = _enlarged(view, MOST_TEXELS[view.part], span)
    difference = cv2.resize(
        decode_still(view.still, view.size), face.picture, interpolation=cv2.INTER_CUBIC
    )
    predicted = predict_from_portrait(base, face)
    colours = cv2.addWeighted(predicted, 1, difference, DIFFERENCE_SCALE, -128 * DIFFERENCE_SCALE)
    return TextureLayer.of(
        view.part,
        face,
        np.asarray(cv2.cvtColor(colours, cv2.COLOR_RGB2RGBA), np.uint8),
        base.warp_mesh,
    )


def _enlarged(view: AvatarView, most_texels: int, span: float = TEXTURE_SPAN) -> FaceState:
    width, height = view.size
    zoom = min(span / view.face.pose.scale, 3, math.sqrt(most_texels / (width * height)))
    size = max(2, round(width * zoom)), max(2, round(height * zoom))
    return reframed(view.face, np.zeros(2), zoom, size)


def _alpha_mask(view: AvatarView, face: FaceState) -> Picture:
    mask = np.zeros(face.picture[::-1], np.uint8)
    # Where the outline touches the picture's edge, the person continues past it.
    beyond = (view.outline >= view.size).astype(int) - (view.outline <= 0)
    corners = (view.outline + beyond) * np.array(face.picture) / view.size - 0.5
    cv2.fillPoly(mask, [np.rint(16 * corners).astype(np.int32)], 255, cv2.LINE_AA, 4)
    blur = min(max(EDGE_BLUR * face.pose.scale, 0.7 * face.picture[0] / view.size[0]), 4.0)
    # Blurring too far and sharpening again removes the staircase from a coarse outline.
    soft = cv2.GaussianBlur(mask, (0, 0), OUTLINE_SMOOTHING * blur)
    return np.asarray(
        cv2.addWeighted(soft, OUTLINE_SMOOTHING, soft, 0, 127.5 * (1 - OUTLINE_SMOOTHING)), np.uint8
    )
