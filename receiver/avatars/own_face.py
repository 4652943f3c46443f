"""A person drawn by warping and blending their portrait and views, or from a live picture.

The avatar's owner is drawn from their tracked mesh, where the camera saw them. With no mesh, or
with a borrowed avatar (someone else's), the 22 points deform the portrait's mesh instead.
"""

import math

import numpy as np

from protocol.avatar.decoder import AvatarDecoder
from protocol.avatar.views import Avatar
from receiver.animation.parameters import AnimationParameters
from receiver.avatars import back_of_head
from receiver.avatars.back_of_head import uncovered_share, with_back_of_head
from receiver.avatars.backdrop import Backdrop, faded
from receiver.avatars.framing import Framing, portrait_framing
from receiver.avatars.live_face import LiveFace
from receiver.avatars.puppet import PortraitDeformer, eased_face
from shared.arrays import Floats, Picture
from shared.face import FaceState
from shared.warp import raster, single_texture
from shared.warp.layers import DecodedAvatar, TextureLayer, reframed
from shared.warp.mesh import shoulders_of
from shared.warp.painter import BlendViewSelector, paint

SHOULDER_SECONDS = 0.2
"""Time constant at which the shoulders follow the neck."""
FINEST_SPAN = 70.0
"""Pixels per eye span. A smaller face is drawn from downscaled textures."""
NEW_VIEWS_PER_PICTURE = 2
"""The most views decoded for one picture, to bound its cost."""


class OwnFace:
    """Draws one person, at rising times."""

    def __init__(self, *, transparent: bool = False) -> None:
        """A `transparent` picture is premultiplied RGBA, with no background."""
        self._backdrop = Backdrop(transparent=transparent)
        self._live = LiveFace(self._backdrop)
        self._decoder = AvatarDecoder()
        self._view_selector = BlendViewSelector()
        self._framing = Framing()
        self._deformer: tuple[TextureLayer, PortraitDeformer] | None = None
        self._shoulders: Floats | None = None
        self._source_size: tuple[int, int] | None = None
        self._time = -math.inf
        self.viewport: tuple[Floats, float] = np.zeros(2), 1.0
        """The last picture's corner in the camera's pixels, and its zoom."""
        for module in raster, single_texture, back_of_head:
            module.warm_up()

    def draw(
        self, avatar: Avatar, parameters: AnimationParameters, size: tuple[int, int], time: float
    ) -> Picture:
        if avatar.live:
            picture = self._live.draw(avatar, parameters, size, time)
            self.viewport = self._live.viewport
            return picture
        seconds, self._time = abs(time - self._time), time
        decoded = self._decoder(avatar, NEW_VIEWS_PER_PICTURE)
        if decoded is None:
            return self._backdrop.plain(size)
        is_owner = parameters.face is not None and not avatar.borrowed
        face = self._face(decoded, parameters, is_owner)
        if face.picture != self._source_size:
            self._source_size, self._shoulders, self._framing = face.picture, None, Framing()
        if is_owner:
            corner, zoom = self._framing(face, size, seconds)
        else:
            corner, zoom = portrait_framing(decoded.portrait.face, size)
        self.viewport = corner, zoom

        if is_owner:
            backdrop = self._backdrop(avatar.room, corner, zoom, face.picture, size)
        else:
            backdrop = self._backdrop(avatar.room, np.zeros(2), 1.0, size, size)
        shoulders = (self._smoothed_shoulders(face, seconds) - (*corner, 0)) * zoom
        weights = self._view_selector(decoded, face, seconds)
        framed = reframed(face, corner, zoom, size)
        portrait = decoded.portrait
        share, texels = (
            uncovered_share(face.pose.yaw - portrait.face.pose.yaw),
            portrait.laid.places[:, :2],
        )
        behind = with_back_of_head(
            backdrop, portrait.texture, texels, framed.pose, shoulders, share
        )
        picture = paint(
            decoded, framed, weights, behind, shoulders, small=framed.pose.scale < FINEST_SPAN
        )
        return picture if parameters.face is None else faded(picture, backdrop, parameters.presence)

    def _face(
        self, decoded: DecodedAvatar, parameters: AnimationParameters, is_owner: bool
    ) -> FaceState:
        if self._deformer is None or self._deformer[0] is not decoded.portrait:
            self._deformer = decoded.portrait, PortraitDeformer(decoded.portrait.face)
        deformer = self._deformer[1]
        return eased_face(deformer, parameters) if is_owner else deformer(parameters, borrowed=True)

    def _smoothed_shoulders(self, face: FaceState, seconds: float) -> Floats:
        """Shoulders follow the neck a little late, and so do not shake with the head."""
        neck = shoulders_of(face.pose)
        if self._shoulders is not None:
            lag = (self._shoulders - neck) * math.exp(-seconds / SHOULDER_SECONDS)
            neck = neck + np.clip(lag, -0.15 * face.pose.scale, 0.15 * face.pose.scale)
        self._shoulders = neck
        return neck
