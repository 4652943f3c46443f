"""Drawing with no GPU: the same picture as OpenGL's, from a rasteriser that numba compiles.

It works in bands small enough to stay in the CPU's cache. One pass notes which triangle is nearest
at four samples a pixel; the next shades what was noted, so that nothing hidden is ever shaded.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from receiver.renderers.scene import BACKDROP, RenderScene, Surface
from receiver.renderers.software.coverage import PIXELS
from receiver.renderers.software.planes import ATTRIBUTES, BAND, DEPTH, NOTHING, ROW, TEXEL, set_up
from receiver.renderers.software.shading import shade
from receiver.renderers.software.texels import TextureAtlas
from receiver.renderers.software.visibility import cut_out, find_nearest
from shared.arrays import Floats, Picture

CLEAR_COLOUR = {
    False: np.floor(255 * np.array([*BACKDROP, 1], np.float32) + 0.5),
    True: np.zeros(4, np.float32),
}


class SoftwareRenderer:
    name = "software"

    def __init__(self) -> None:
        self._prepared: WeakKeyDictionary[Surface, tuple[TextureAtlas, Floats]] = (
            WeakKeyDictionary()
        )

    def draw(
        self, scene: RenderScene, size: tuple[int, int], *, transparent: bool = False
    ) -> Picture:
        atlas, vertices = self._prepare(scene.surface)
        vertices[:, : 2 + TEXEL] = scene.packed(size)
        if scene.uv is not None:
            vertices[:, 2 + TEXEL :] = scene.uv
        count = len(atlas.triangles)
        bits = max(count.bit_length(), 10)
        depth = vertices[:, 2 + DEPTH]
        nearest, furthest = depth.min() - 0.01, depth.max() + 0.01
        depth[:] = (depth - nearest) * (2 ** (32 - bits) / (furthest - nearest))

        planes = np.empty((count, ROW), np.float32)
        boxes, mip_levels = np.empty((4, count), np.int32), np.empty((count, 5), np.uint32)
        mesh = atlas.triangles, atlas.paint_of, atlas.paints, atlas.levels
        set_up(vertices, *mesh, planes, boxes, mip_levels)
        textures, opacity = (mip_levels, atlas.colours, atlas.paint_of), scene.opacities
        cutoffs, blended = atlas.cutoffs / (opacity + 1e-6), scene.far_to_near(atlas.blended)
        shape = size[1], size[0], 3 + transparent
        picture = np.empty(math.prod(shape) + 1, np.uint8)[:-1].reshape(shape)
        samples = np.empty((BAND, size[0] + PIXELS, 4), np.uint32)
        for top in range(0, size[1], BAND):
            samples.fill(NOTHING)
            band = planes, boxes, bits, top, samples
            find_nearest(*band, atlas.solid)
            cut_out(*band, atlas.cut_out, *textures, cutoffs)
            shade(
                *band, blended, *textures, opacity, atlas.kinds, CLEAR_COLOUR[transparent], picture
            )
        return picture

    def close(self) -> None:
        self._prepared.clear()

    def _prepare(self, surface: Surface) -> tuple[TextureAtlas, Floats]:
        if surface not in self._prepared:
            vertices = np.zeros((len(surface.uv), 2 + ATTRIBUTES), np.float32)
            vertices[:, 2 + TEXEL :] = surface.uv
            self._prepared[surface] = TextureAtlas(surface), vertices
        return self._prepared[surface]
