"""From an avatar's coded views to a likeness that can be drawn."""

import math
from dataclasses import replace

import cv2
import numpy as np

from protocol.avatar.stills import decode_still
from protocol.avatar.views import Avatar, AvatarView, Background
from protocol.messages import ProtocolError
from shared.arrays import Picture
from shared.face import FaceState
from shared.warp.layers import DecodedAvatar, TextureLayer, reframed
from shared.warp.mesh import WarpMesh
from shared.warp.painter import predict_from_portrait
from shared.warp.regions import ViewPart

DIFFERENCE_SCALE = 2.0
"""A level of a view's picture, counted from 128, stands for this many."""
TEXTURE_SPAN = 200.0
"""Textures are enlarged, since the painter's own sampling would blur them."""
MOST_PORTRAIT_TEXELS = 1_000_000
MOST_TEXELS = {ViewPart.HEAD: 200_000, ViewPart.EYES: 100_000, ViewPart.MOUTH: 100_000}
EDGE_BLUR = 0.012
"""In eye spans."""
ROUNDING = 2.5


class AvatarDecoder:
    """Follows one avatar as it grows, and decodes each picture once."""

    def __init__(self, view_span: float = TEXTURE_SPAN) -> None:
        self._view_span = view_span
        self._portrait: AvatarView | None = None
        self._bare: DecodedAvatar | None = None
        self._layers: dict[AvatarView, TextureLayer | None] = {}
        self._room: tuple[Background | None, Picture | None] = None, None
        self.damaged = 0
        """How many pictures could not be decoded, and were left out."""

    def __call__(self, avatar: Avatar, most_new: int | None = None) -> DecodedAvatar | None:
        """With `most_new`, further views are left for later calls."""
        if avatar.best is not self._portrait:
            self._portrait, self._bare, self._layers = avatar.best, None, {}
            try:
                self._bare = decode_portrait(avatar.best) if avatar.best else None
            except ProtocolError:
                self.damaged += 1
        if self._bare is None:
            return None
        views = list(avatar.views.values())
        self._layers = {view: self._layers[view] for view in views if view in self._layers}
        for view in [view for view in views if view not in self._layers][:most_new]:
            try:
                self._layers[view] = develop_view(self._bare, view, self._view_span)
            except ProtocolError:
                self._layers[view], self.damaged = None, self.damaged + 1
        if (room := avatar.room) is not self._room[0]:
            try:
                self._room = room, decode_still(room.still, room.size) if room else None
            except ProtocolError:
                self._room, self.damaged = (room, None), self.damaged + 1
        layers = tuple(layer for layer in self._layers.values() if layer)
        return replace(self._bare, views=layers, room=self._room[1])

    def layer_of(self, view: AvatarView) -> TextureLayer | None:
        return self._layers.get(view)


def decode_portrait(view: AvatarView) -> DecodedAvatar:
    face = _enlarged(view, MOST_PORTRAIT_TEXELS)
    picture = decode_still(view.still, view.size)
    colours = cv2.resize(picture, face.picture, interpolation=cv2.INTER_LANCZOS4)
    sheet = WarpMesh(view.face, view.outline.astype(float), view.glasses)
    return DecodedAvatar(
        sheet,
        TextureLayer.of(
            ViewPart.HEAD, face, np.dstack([colours, _cover(view, face)]), sheet, whole=True
        ),
    )


def develop_view(bare: DecodedAvatar, view: AvatarView, span: float = TEXTURE_SPAN) -> TextureLayer:
    face = _enlarged(view, MOST_TEXELS[view.part], span)
    difference = cv2.resize(
        decode_still(view.still, view.size), face.picture, interpolation=cv2.INTER_CUBIC
    )
    predicted = predict_from_portrait(bare, face)
    colours = cv2.addWeighted(predicted, 1, difference, DIFFERENCE_SCALE, -128 * DIFFERENCE_SCALE)
    return TextureLayer.of(
        view.part, face, np.asarray(cv2.cvtColor(colours, cv2.COLOR_RGB2RGBA), np.uint8), bare.sheet
    )


def _enlarged(view: AvatarView, most_texels: int, span: float = TEXTURE_SPAN) -> FaceState:
    width, height = view.size
    zoom = min(span / view.face.pose.scale, 3, math.sqrt(most_texels / (width * height)))
    size = max(2, round(width * zoom)), max(2, round(height * zoom))
    return reframed(view.face, np.zeros(2), zoom, size)


def _cover(view: AvatarView, face: FaceState) -> Picture:
    cover = np.zeros(face.picture[::-1], np.uint8)
    # A corner on the picture's edge stands for a person who goes on beyond it.
    beyond = (view.outline >= view.size).astype(int) - (view.outline <= 0)
    corners = (view.outline + beyond) * np.array(face.picture) / view.size - 0.5
    cv2.fillPoly(cover, [np.rint(16 * corners).astype(np.int32)], 255, cv2.LINE_AA, 4)
    blur = min(max(EDGE_BLUR * face.pose.scale, 0.7 * face.picture[0] / view.size[0]), 4.0)
    # Blurring too far and sharpening again takes the steps out of a coarse outline.
    soft = cv2.GaussianBlur(cover, (0, 0), ROUNDING * blur)
    return np.asarray(cv2.addWeighted(soft, ROUNDING, soft, 0, 127.5 * (1 - ROUNDING)), np.uint8)
