"""A decoded avatar: textures, each with the warp mesh posed as in its picture."""

from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from shared.arrays import Floats, Picture, smoothstep
from shared.face import FaceState
from shared.mesh import VERTEX_COUNT
from shared.warp.mesh import PosedMesh, WarpMesh, skin_normals
from shared.warp.regions import ViewPart, keys_of

TEXELS_PER_PIXEL = 1.3
"""The texture density that a downsampled texture aims at."""
TONE_BLUR = 0.06
"""The scale over which skin colour is averaged, in eye spans."""


@dataclass(frozen=True, eq=False)
class TextureLayer:
    part: ViewPart
    face: FaceState
    """In the texture's pixels."""
    texture: Picture
    """RGBA."""
    laid: PosedMesh
    """The warp mesh posed for `face`, which gives the texture coordinates."""
    keys: list[Floats]
    """For each `BlendRegion`, the feature vector by which views are matched."""
    tones: Floats
    """The logarithm of the colour round each vertex of the face."""
    visibility: Floats
    """For each vertex, from 1 if the camera saw it well to 0 if it was turned away or cut off."""
    _mipmaps: dict[int, Picture] = field(default_factory=dict, init=False)

    def texture_for(self, span: float) -> tuple[Picture, Floats]:
        """The texture averaged down to suit a face of `span` pixels, and its scale each way."""
        factor = max(1, round(self.face.pose.scale / span / TEXELS_PER_PIXEL))
        whole = np.array(self.texture.shape[1::-1])
        if factor not in self._mipmaps:
            size = np.maximum(whole // factor, 2).tolist()
            mipmap = cv2.resize(self.texture, size, interpolation=cv2.INTER_AREA)
            self._mipmaps[factor] = np.asarray(mipmap, np.uint8)
        return self._mipmaps[factor], self._mipmaps[factor].shape[1::-1] / whole

    @classmethod
    def of(
        cls,
        part: ViewPart,
        face: FaceState,
        texture: Picture,
        warp_mesh: WarpMesh,
        *,
        whole: bool = False,
    ) -> "TextureLayer":
        """A `whole` layer, the portrait, counts as visible everywhere, to fill the others' gaps."""
        posed = warp_mesh.deform(face)
        shrink = min(1.0, 1.5 / (TONE_BLUR * face.pose.scale))
        size = np.maximum(np.rint(np.array(face.picture) * shrink), 1).astype(int)
        small = cv2.resize(texture, size.tolist(), interpolation=cv2.INTER_AREA)
        small = cv2.GaussianBlur(small[..., :3].astype(np.float32), (0, 0), 1.2)
        at = (posed.places[None, :VERTEX_COUNT, :2] * size / face.picture - 0.5).astype(np.float32)
        tones = cv2.remap(
            small, at[..., 0], at[..., 1], cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        )
        visibility = np.ones(len(posed.places)) if whole else _visibility(face, posed)
        return cls(part, face, texture, posed, keys_of(face), np.log(tones[0] + 12.0), visibility)


def _visibility(face: FaceState, posed: PosedMesh) -> Floats:
    normals = skin_normals()
    facing = normals @ face.pose.rotation[2]
    visibility = np.ones(len(posed.places))
    # Relative to a frontal view, so that steep skin still counts as visible from the front.
    visibility[:VERTEX_COUNT] = smoothstep(0.1, 0.5, facing / np.maximum(normals[:, 2], 0.1))
    inside = np.minimum(posed.places[:, :2], face.picture - posed.places[:, :2]).min(axis=1)
    return np.asarray(visibility * smoothstep(-0.03, 0.0, inside / face.pose.scale))


@dataclass(frozen=True, eq=False)
class DecodedAvatar:
    warp_mesh: WarpMesh
    portrait: TextureLayer
    views: tuple[TextureLayer, ...] = ()


def reframed(face: FaceState, corner: Floats, zoom: float, size: tuple[int, int]) -> FaceState:
    """The face in a picture of `size` that starts at `corner` of its own, enlarged by `zoom`."""
    x, y = ((np.array([face.pose.x, face.pose.y]) - corner) * zoom).tolist()
    pose = replace(face.pose, x=x, y=y, scale=face.pose.scale * zoom)
    return replace(face, pose=pose, picture=size, points=(face.points - corner) * zoom)
