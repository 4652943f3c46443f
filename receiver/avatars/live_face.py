"""A person drawn from their live picture: its newest texture, moved by their newest mesh."""

import math
from dataclasses import replace

import numpy as np

from protocol.avatar.views import Avatar
from receiver.animation.parameters import AnimationParameters
from receiver.avatars.back_of_head import uncovered_share, with_back_of_head
from receiver.avatars.backdrop import Backdrop, faded
from receiver.avatars.framing import HeadFraming
from receiver.avatars.live_texture import LiveTextureMixer
from receiver.avatars.puppet import PortraitDeformer, eased_face
from shared.arrays import Floats, Picture, eased
from shared.face import FaceState
from shared.warp.layers import reframed
from shared.warp.layout import SIDE, ShoulderFilter, generic_warp_mesh, texture_coordinates
from shared.warp.mesh import triangles
from shared.warp.single_texture import painted

LATE_SECONDS = 0.12, 0.25
"""When refreshes are this far apart, the back of the head is guessed, since it would come late."""


class LiveFace:
    """Draws one person, at rising times."""

    def __init__(self, backdrop: Backdrop) -> None:
        self._backdrop, self._mixer = backdrop, LiveTextureMixer()
        self._framing, self._shoulders = HeadFraming(), ShoulderFilter()
        self._source_size: tuple[int, int] | None = None
        self._calmest: tuple[float, FaceState, PortraitDeformer | None] | None = None
        self._time = -math.inf
        self.viewport: tuple[Floats, float] = np.zeros(2), 1.0
        """The last picture's corner in the camera's pixels, and its zoom."""

    def draw(
        self, avatar: Avatar, parameters: AnimationParameters, size: tuple[int, int], time: float
    ) -> Picture:
        assert avatar.live
        seconds, self._time = abs(time - self._time), time
        self._mixer.advance(avatar.live, seconds)
        if (face := self._face(parameters)) is None:
            return self._backdrop.plain(size)
        if face.picture != self._source_size:
            self._source_size = face.picture
            self._framing, self._shoulders = HeadFraming(), ShoulderFilter()
        self.viewport = corner, zoom = self._framing(face, avatar.live.bars, size, seconds)
        shoulders = (self._shoulders(face.pose, time) - (*corner, 0)) * zoom
        behind = self._backdrop(avatar.room, corner, zoom, face.picture, size)
        picture = _painted(self._mixer, reframed(face, corner, zoom, size), shoulders, behind)
        return faded(picture, behind, parameters.presence)

    def _face(self, parameters: AnimationParameters) -> FaceState | None:
        """The calmest face so far stands in for a portrait, when the mesh is lost."""
        seen = parameters.face
        if seen and seen.mesh is not None:
            unrest = abs(seen.pose.yaw) / 60 + seen.closure_left + 5 * (seen.lip_gap or 0.0)
            if self._calmest is None or unrest < self._calmest[0]:
                self._calmest = unrest, seen, None
            if parameters.presence >= 1:
                return seen
        if self._calmest is None:
            return None
        unrest, calmest, deformer = self._calmest
        self._calmest = unrest, calmest, (deformer := deformer or PortraitDeformer(calmest))
        return eased_face(deformer, replace(parameters, face=seen or calmest))


def as_filmed(avatar: Avatar, face: FaceState) -> Picture:
    """One frame, where the camera saw the person."""
    assert avatar.live
    mixer = LiveTextureMixer()
    mixer.advance(avatar.live, math.inf)
    behind = Backdrop(transparent=False)(avatar.room, np.zeros(2), 1.0, face.picture, face.picture)
    return _painted(mixer, face, None, behind)


def _painted(
    mixer: LiveTextureMixer, face: FaceState, shoulders: Floats | None, behind: Picture
) -> Picture:
    posed, texture = generic_warp_mesh().deform(face, shoulders), mixer.texture_for(face)
    texels = texture_coordinates(posed) * (len(texture) / SIDE)
    if shoulders is not None:
        share = uncovered_share(face.pose.yaw) * eased(*LATE_SECONDS, mixer.interval)
        behind = with_back_of_head(behind, texture, texels, face.pose, shoulders, share)
    return painted(posed.places, triangles(), texture, texels, behind)
