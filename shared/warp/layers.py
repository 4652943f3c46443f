"""A person as pictures that are ready to draw."""

from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from shared.arrays import Floats, Picture, smoothstep
from shared.face import FaceState
from shared.mesh import VERTEX_COUNT
from shared.warp.mesh import PosedMesh, WarpMesh, skin_normals
from shared.warp.regions import ViewPart, keys_of

TEXELS_A_PIXEL = 1.3
TONE_BLUR = 0.06
"""In eye spans."""


@dataclass(frozen=True, eq=False)
class TextureLayer:
    part: ViewPart
    face: FaceState
    """In the texture's pixels."""
    texture: Picture
    """RGBA."""
    laid: PosedMesh
    keys: list[Floats]
    tones: Floats
    """The logarithm of the colour round each vertex of the face."""
    sight: Floats
    """For each vertex, from 1 if the camera saw it well to 0 if it was turned away or cut off."""
    _shrunk: dict[int, Picture] = field(default_factory=dict, init=False)

    def texture_for(self, span: float) -> tuple[Picture, Floats]:
        """The texture averaged down to suit a face of `span` pixels, and its scale each way."""
        factor = max(1, round(self.face.pose.scale / span / TEXELS_A_PIXEL))
        whole = np.array(self.texture.shape[1::-1])
        if factor not in self._shrunk:
            size = np.maximum(whole // factor, 2).tolist()
            shrunk = cv2.resize(self.texture, size, interpolation=cv2.INTER_AREA)
            self._shrunk[factor] = np.asarray(shrunk, np.uint8)
        return self._shrunk[factor], self._shrunk[factor].shape[1::-1] / whole

    @classmethod
    def of(
        cls,
        part: ViewPart,
        face: FaceState,
        texture: Picture,
        sheet: WarpMesh,
        *,
        whole: bool = False,
    ) -> "TextureLayer":
        """A `whole` layer, which is the portrait, stands in wherever no other has sight."""
        laid = sheet.deform(face)
        shrink = min(1.0, 1.5 / (TONE_BLUR * face.pose.scale))
        size = np.maximum(np.rint(np.array(face.picture) * shrink), 1).astype(int)
        small = cv2.resize(texture, size.tolist(), interpolation=cv2.INTER_AREA)
        small = cv2.GaussianBlur(small[..., :3].astype(np.float32), (0, 0), 1.2)
        at = (laid.places[None, :VERTEX_COUNT, :2] * size / face.picture - 0.5).astype(np.float32)
        tones = cv2.remap(
            small, at[..., 0], at[..., 1], cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        )
        sight = np.ones(len(laid.places)) if whole else _sight(face, laid)
        return cls(part, face, texture, laid, keys_of(face), np.log(tones[0] + 12.0), sight)


def _sight(face: FaceState, laid: PosedMesh) -> Floats:
    normals = skin_normals()
    facing = normals @ face.pose.rotation[2]
    sight = np.ones(len(laid.places))
    # No worse than from the front is good enough, however steep the skin is there.
    sight[:VERTEX_COUNT] = smoothstep(0.1, 0.5, facing / np.maximum(normals[:, 2], 0.1))
    inside = np.minimum(laid.places[:, :2], face.picture - laid.places[:, :2]).min(axis=1)
    return np.asarray(sight * smoothstep(-0.03, 0.0, inside / face.pose.scale))


@dataclass(frozen=True, eq=False)
class DecodedAvatar:
    sheet: WarpMesh
    portrait: TextureLayer
    views: tuple[TextureLayer, ...] = ()
    room: Picture | None = None
    """The camera's whole picture with the person taken out, at any size."""


def reframed(face: FaceState, corner: Floats, zoom: float, size: tuple[int, int]) -> FaceState:
    """The face in a picture of `size` that starts at `corner` of its own, enlarged by `zoom`."""
    x, y = ((np.array([face.pose.x, face.pose.y]) - corner) * zoom).tolist()
    pose = replace(face.pose, x=x, y=y, scale=face.pose.scale * zoom)
    return replace(face, pose=pose, picture=size, points=(face.points - corner) * zoom)
