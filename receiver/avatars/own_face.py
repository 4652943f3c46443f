"""A person drawn from their own portrait and views."""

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
FINEST_SPAN = 70.0
"""A face with fewer pixels to an eye span is drawn from textures that are shrunk first."""
ABSENT_FADE = 0.3
"""A likeness at rest could pass for a person who is still there."""
NEW_VIEWS_A_PICTURE = 2


class OwnFace:
    """Draws one person, at rising times."""

    def __init__(self, *, transparent: bool = False) -> None:
        """A `transparent` picture is RGBA, its colours multiplied by its alpha, with no room."""
        self._transparent = transparent
        self._developer, self._chooser, self._framing = (
            AvatarDecoder(),
            BlendViewSelector(),
            Framing(),
        )
        self._puppet: tuple[TextureLayer, PortraitDeformer] | None = None
        self._shoulders: Floats | None = None
        self._stage: tuple[int, int] | None = None
        self._backdrop: Picture = np.zeros((0, 0, 3), np.uint8)
        self._time = -math.inf
        warm_up()

    def draw(
        self, avatar: Avatar, parameters: AnimationParameters, size: tuple[int, int], time: float
    ) -> Picture:
        seconds, self._time = abs(time - self._time), time
        likeness = self._developer(avatar, NEW_VIEWS_A_PICTURE)
        if likeness is None:
            return self._plain(size)
        on_camera = parameters.face is not None and not avatar.borrowed
        face = self._face(likeness, parameters, on_camera)
        if face.picture != self._stage:
            self._stage, self._shoulders, self._framing = face.picture, None, Framing()
        if on_camera:
            corner, zoom = self._framing(face, size, seconds)
        else:
            corner, zoom = portrait_framing(likeness.portrait.face, size)

        backdrop = self._plain(size)
        if likeness.room is not None and not self._transparent:
            if on_camera:
                backdrop = _room(likeness.room, corner, zoom, face.picture, size)
            else:
                backdrop = _room(likeness.room, np.zeros(2), 1.0, size, size)
        shoulders = (self._followed(face, seconds) - (*corner, 0)) * zoom
        mixes = self._chooser(likeness, face, seconds)
        framed = reframed(face, corner, zoom, size)
        behind = with_back_of_head(backdrop, likeness.portrait, framed.pose, shoulders)
        picture = paint(
            likeness, framed, mixes, behind, shoulders, small=framed.pose.scale < FINEST_SPAN
        )
        if parameters.face is not None and (fade := ABSENT_FADE * (1 - parameters.presence)):
            picture = np.asarray(cv2.addWeighted(picture, 1 - fade, backdrop, fade, 0), np.uint8)
        return picture

    def _face(
        self, likeness: DecodedAvatar, parameters: AnimationParameters, on_camera: bool
    ) -> FaceState:
        if self._puppet is None or self._puppet[0] is not likeness.portrait:
            self._puppet = likeness.portrait, PortraitDeformer(likeness.portrait.face)
        seen, puppet = parameters.face, self._puppet[1]
        if not on_camera or seen is None or seen.mesh is None:
            return puppet(parameters, borrowed=not on_camera)
        if parameters.presence >= 1:
            return seen
        resting = speaking(replace(REST, face=seen), parameters.speech)
        return between(puppet(resting, borrowed=False), seen, parameters.presence)

    def _followed(self, face: FaceState, seconds: float) -> Floats:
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


def _room(
    room: Picture, corner: Floats, zoom: float, whole: tuple[int, int], size: tuple[int, int]
) -> Picture:
    """`room` covers a picture of the size `whole`."""
    scale = zoom * max(whole[0] / room.shape[1], whole[1] / room.shape[0])
    matrix = np.column_stack([scale * np.eye(2), (scale - 1) / 2 - corner * zoom])
    return np.asarray(cv2.warpAffine(room, matrix, size, borderMode=cv2.BORDER_REPLICATE), np.uint8)
