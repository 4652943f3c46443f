"""A person drawn by warping and blending their portrait and views.

The avatar's owner is drawn from their tracked mesh, where the camera saw them. With no mesh, or
with a borrowed avatar (someone else's), the 22 points deform the portrait's mesh instead.
"""

import math
from dataclasses import replace

import cv2
import numpy as np

from protocol.avatar.decoder import AvatarDecoder
from protocol.avatar.views import Avatar
from receiver.animation.lip_sync import speaking
from receiver.animation.parameters import REST, AnimationParameters
from receiver.avatars.back_of_head import with_back_of_head
from receiver.avatars.framing import Framing, portrait_framing
from receiver.avatars.puppet import PortraitDeformer
from receiver.renderers.scene import BACKDROP
from shared.arrays import Floats, Picture
from shared.face import FaceState, between
from shared.warp.layers import DecodedAvatar, TextureLayer, reframed
from shared.warp.mesh import shoulders_of
from shared.warp.painter import BlendViewSelector, paint
from shared.warp.raster import warm_up

SHOULDER_SECONDS = 0.2
"""Time constant at which the shoulders follow the neck."""
FINEST_SPAN = 70.0
"""Pixels per eye span. A smaller face is drawn from downscaled textures."""
ABSENT_FADE = 0.3
"""The share by which a lost face fades, so that it is not taken for a person who sits still."""
NEW_VIEWS_PER_PICTURE = 2
"""The most views decoded for one picture, to bound its cost."""


class OwnFace:
    """Draws one person, at rising times."""

    def __init__(self, *, transparent: bool = False) -> None:
        """A `transparent` picture is premultiplied RGBA, with no background."""
        self._transparent = transparent
        self._decoder = AvatarDecoder()
        self._view_selector = BlendViewSelector()
        self._framing = Framing()
        self._deformer: tuple[TextureLayer, PortraitDeformer] | None = None
        self._shoulders: Floats | None = None
        self._source_size: tuple[int, int] | None = None
        self._backdrop: Picture = np.zeros((0, 0, 3), np.uint8)
        self._time = -math.inf
        warm_up()

    def draw(
        self, avatar: Avatar, parameters: AnimationParameters, size: tuple[int, int], time: float
    ) -> Picture:
        seconds, self._time = abs(time - self._time), time
        decoded = self._decoder(avatar, NEW_VIEWS_PER_PICTURE)
        if decoded is None:
            return self._plain(size)
        is_owner = parameters.face is not None and not avatar.borrowed
        face = self._face(decoded, parameters, is_owner)
        if face.picture != self._source_size:
            self._source_size, self._shoulders, self._framing = face.picture, None, Framing()
        if is_owner:
            corner, zoom = self._framing(face, size, seconds)
        else:
            corner, zoom = portrait_framing(decoded.portrait.face, size)

        backdrop = self._plain(size)
        if decoded.room is not None and not self._transparent:
            if is_owner:
                backdrop = _background(decoded.room, corner, zoom, face.picture, size)
            else:
                backdrop = _background(decoded.room, np.zeros(2), 1.0, size, size)
        shoulders = (self._smoothed_shoulders(face, seconds) - (*corner, 0)) * zoom
        weights = self._view_selector(decoded, face, seconds)
        framed = reframed(face, corner, zoom, size)
        behind = with_back_of_head(backdrop, decoded.portrait, framed.pose, shoulders)
        picture = paint(
            decoded, framed, weights, behind, shoulders, small=framed.pose.scale < FINEST_SPAN
        )
        if parameters.face is not None and (fade := ABSENT_FADE * (1 - parameters.presence)):
            picture = np.asarray(cv2.addWeighted(picture, 1 - fade, backdrop, fade, 0), np.uint8)
        return picture

    def _face(
        self, decoded: DecodedAvatar, parameters: AnimationParameters, is_owner: bool
    ) -> FaceState:
        if self._deformer is None or self._deformer[0] is not decoded.portrait:
            self._deformer = decoded.portrait, PortraitDeformer(decoded.portrait.face)
        seen, deformer = parameters.face, self._deformer[1]
        if not is_owner or seen is None or seen.mesh is None:
            return deformer(parameters, borrowed=not is_owner)
        if parameters.presence >= 1:
            return seen
        resting = speaking(replace(REST, face=seen), parameters.speech)
        return between(deformer(resting, borrowed=False), seen, parameters.presence)

    def _smoothed_shoulders(self, face: FaceState, seconds: float) -> Floats:
        """Shoulders follow the neck a little late, and so do not shake with the head."""
        neck = shoulders_of(face.pose)
        if self._shoulders is not None:
            lag = (self._shoulders - neck) * math.exp(-seconds / SHOULDER_SECONDS)
            neck = neck + np.clip(lag, -0.15 * face.pose.scale, 0.15 * face.pose.scale)
        self._shoulders = neck
        return neck

    def _plain(self, size: tuple[int, int]) -> Picture:
        if self._backdrop.shape[1::-1] != size:
            colour = np.zeros(4) if self._transparent else np.rint(255 * np.array(BACKDROP))
            self._backdrop = np.full((*size[::-1], len(colour)), colour, np.uint8)
        return self._backdrop


def _background(
    room: Picture, corner: Floats, zoom: float, whole: tuple[int, int], size: tuple[int, int]
) -> Picture:
    """`room` covers a picture of the size `whole`."""
    scale = zoom * max(whole[0] / room.shape[1], whole[1] / room.shape[0])
    matrix = np.column_stack([scale * np.eye(2), (scale - 1) / 2 - corner * zoom])
    return np.asarray(cv2.warpAffine(room, matrix, size, borderMode=cv2.BORDER_REPLICATE), np.uint8)
