"""What a renderer is given. Lighting is done before this point, so all renderers agree."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

import numpy as np

from shared.arrays import Floats, Indices, Picture

BACKDROP = (0.80, 0.85, 0.87)
CAMERA_DISTANCE = 16.0
"""In eye spans from the eyes: a portrait lens."""
FIELD = 3.6
"""Eye spans across the picture's shorter side."""
LOOK_AT_HEIGHT = -0.15
WHITE_TEXTURE = np.full((2, 2, 4), 255, np.uint8)


class AlphaMode(IntEnum):
    OPAQUE, MASK, BLEND = range(3)


class WrapMode(IntEnum):
    CLAMP, REPEAT, MIRROR = range(3)


@dataclass(frozen=True, eq=False)
class SurfaceMaterial:
    texture: Picture
    """RGBA, and at least 2 × 2."""
    alpha: AlphaMode = AlphaMode.OPAQUE
    cutoff: float = 0.5
    """A mask is cut away where its alpha is under this."""
    two_sided: bool = False
    wraps: tuple[WrapMode, WrapMode] = (WrapMode.CLAMP, WrapMode.CLAMP)
    mipmapped: bool = False
    varies: bool = False
    """Whether a scene may give it other texture coordinates, or less than full opacity."""


@dataclass(frozen=True, eq=False)
class Surface:
    """The part of an avatar that does not change from picture to picture."""

    triangles: Indices
    """Anticlockwise from outside."""
    uv: Floats
    paints: tuple[SurfaceMaterial, ...]
    """The materials. Alpha-blended ones are drawn in this order, after all others."""
    paint_of: Indices
    """Each triangle's index into `paints`."""


@dataclass(frozen=True, eq=False)
class RenderScene:
    """A pixel is texture × shade + shine, each interpolated across its triangle."""

    surface: Surface
    positions: Floats
    """Vertices × 3, in the head space of a head at rest."""
    shade: Floats
    """Diffuse light: vertices × 3."""
    shine: Floats
    """Specular light at each vertex."""
    sunk: Floats
    """Each vertex's depth bias, for the depth test only. It keeps teeth behind the lips."""
    uv: Floats | None = None
    """Texture coordinates that replace the surface's."""
    opacity: Floats | None = None
    """For each material, a factor on its texture's alpha."""

    @property
    def opacities(self) -> Floats:
        given = np.ones(len(self.surface.paints)) if self.opacity is None else self.opacity
        return given.astype(np.float32)

    def far_to_near(self, numbers: Indices) -> Indices:
        """Those triangles in the order for blending."""
        depth = self.positions[self.surface.triangles[numbers], 2].sum(axis=1)
        return numbers[np.lexsort((depth, self.surface.paint_of[numbers]))]

    def packed(self, size: tuple[int, int]) -> Floats:
        """Per vertex, as float32: pixel x and y, depth from 0 (near) to 1, shade, shine."""
        x, y, z = self.positions.T
        zoom = min(size) / FIELD * CAMERA_DISTANCE / (CAMERA_DISTANCE - z)
        packed = np.empty((len(z), 7), np.float32)
        packed[:, 0] = size[0] / 2 + x * zoom
        # A tall picture gains its room above the head: below, the avatar ends at the chest.
        packed[:, 1] = size[1] - min(size) / 2 - (y - LOOK_AT_HEIGHT) * zoom
        packed[:, 2] = 0.5 - (z - self.sunk) / CAMERA_DISTANCE
        packed[:, 3:6] = self.shade
        packed[:, 6] = self.shine
        return packed


_ONE_TRIANGLE = Surface(
    np.array([[0, 1, 2]]), np.zeros((3, 2)), (SurfaceMaterial(WHITE_TEXTURE),), np.zeros(1, int)
)
WARM_UP_SCENE = RenderScene(
    _ONE_TRIANGLE, np.eye(3) / 100, np.ones((3, 3)), np.zeros(3), np.zeros(3)
)
"""A minimal scene, drawn to make a renderer compile its code ahead of the first picture."""


class Renderer(Protocol):
    name: str

    def draw(
        self, scene: RenderScene, size: tuple[int, int], *, transparent: bool = False
    ) -> Picture:
        """A `transparent` picture is RGBA, its colours multiplied by its alpha."""

    def close(self) -> None: ...
