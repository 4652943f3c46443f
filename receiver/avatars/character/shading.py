"""Converts a model's materials for the renderers, and lights its vertices."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from receiver.gltf.expressions import Expression
from receiver.gltf.materials import GAMMA, LOOK, Material
from receiver.gltf.meshes import GltfMesh
from receiver.renderers.lighting import KEY, lit
from receiver.renderers.scene import AlphaMode, RenderScene, Surface, SurfaceMaterial
from shared.arrays import Floats, Picture, unit

WHITE = np.full((2, 2, 4), 255, np.uint8)
TOON_LIGHT = unit(np.add(KEY, (0, 0, 1))).astype(np.float32)
SOFTEST_EDGE = 0.35
"""The narrowest toon ramp, as a range of cosines. Lit per vertex, a harder one shows triangles."""
BRIGHTENING = 1.06
"""Gain on the diffuse light."""
GLOSS = 0.25
"""The specular strength of a material with no roughness."""


class CharacterShading:
    def __init__(
        self,
        mesh: GltfMesh,
        materials: Mapping[int, Material],
        images: Mapping[int, Picture],
        expressions: Sequence[Expression],
    ) -> None:
        numbers = sorted(materials, key=lambda number: materials[number].queue)
        self.materials = ordered = [materials[number] for number in numbers]
        self._material_of = np.zeros(len(mesh.positions), np.intp)
        for place, number in enumerate(numbers):
            self._material_of[mesh.material_of == number] = place
        self.rest = np.array([each.look for each in ordered])
        self._changes = np.zeros((*self.rest.shape, len(expressions)))
        for column, expression in enumerate(expressions):
            for number, part, value in expression.looks:
                if number in materials:
                    where = numbers.index(number), LOOK[part]
                    self._changes[(*where, column)] = value - self.rest[where]
        self._mesh, self._depth_bias = mesh, np.zeros(len(mesh.positions), np.float32)
        paints = [self._surface_material(place, images) for place in range(len(ordered))]
        paint_of = self._material_of[mesh.triangles[:, 0]]
        self.surface = Surface(mesh.triangles, self._uv(self.rest), tuple(paints), paint_of)
        self._at_rest = self._by_vertex(self.rest)

        def each_vertex(values: Sequence[float]) -> Floats:
            return np.array(values, np.float32)[self._material_of]

        flat = [each.is_unlit or bool(each.toon) for each in ordered]
        self._flat = np.flatnonzero(each_vertex(flat))
        self._gloss = each_vertex([GLOSS * (1 - each.roughness) ** 2 for each in ordered])
        self._gloss[self._flat] = 0
        ramps = np.array([each.toon or (-3.0, -2.0) for each in ordered])
        self._edge = each_vertex(ramps.mean(axis=1))[self._flat]
        self._width = each_vertex(np.maximum(np.ptp(ramps, axis=1), SOFTEST_EDGE))[self._flat]

    def scene(self, positions: Floats, normals: Floats, weights: Floats) -> RenderScene:
        """`weights` are the expressions'."""
        properties, uv, (colour, dark) = self.rest, None, self._at_rest
        if self._changes.any():
            properties = self.rest + self._changes @ weights
            uv, (colour, dark) = self._uv(properties), self._by_vertex(properties)
        shade, shine = lit(normals)
        shade = shade * colour * np.float32(BRIGHTENING)
        if len(flat := self._flat):
            light = np.clip((normals[flat] @ TOON_LIGHT - self._edge) / self._width + 0.5, 0, 1)
            shade[flat] = dark[flat] + (colour[flat] - dark[flat]) * light[:, None]
        opacity = np.clip(properties[:, LOOK["color"].stop - 1], 0, 1)
        return RenderScene(
            self.surface, positions, shade, shine * self._gloss, self._depth_bias, uv, opacity
        )

    def _by_vertex(self, properties: Floats) -> list[Floats]:
        """Each vertex's lit colour and toon shade colour. MToon ignores vertex colours."""
        is_toon = np.array([bool(each.toon) for each in self.materials])[self._material_of, None]
        own = np.where(is_toon, 1, self._mesh.colours)
        colours = properties[:, LOOK["color"]][:, :3], properties[:, LOOK["shadeColor"]]
        linear = (np.clip(each[self._material_of] * own, 0, 1) for each in colours)
        return [(each ** (1 / GAMMA)).astype(np.float32) for each in linear]

    def _uv(self, properties: Floats) -> Floats:
        """KHR_texture_transform: scale, then rotation, then offset."""
        u, v = (np.clip(self._mesh.uv, -1e5, 1e5) * properties[self._material_of, LOOK["scale"]]).T
        angles = np.array([each.rotation for each in self.materials])
        cos, sin = np.cos(angles)[self._material_of], np.sin(angles)[self._material_of]
        turned = np.column_stack([cos * u + sin * v, cos * v - sin * u])
        moved = np.clip(turned + properties[self._material_of, LOOK["offset"]], -1e3, 1e3)
        return np.asarray(moved, np.float32)

    def _surface_material(self, place: int, images: Mapping[int, Picture]) -> SurfaceMaterial:
        material, colour = self.materials[place], self.rest[place, LOOK["color"]]
        texture = WHITE if material.image is None else images[material.image]
        if material.glow.any():
            glow = WHITE if material.glow_image is None else images[material.glow_image]
            texture = _with_emission(texture, colour[:3], glow, material.glow)
            self.rest[place, LOOK["shadeColor"]] /= np.maximum(colour[:3], 0.1)
            colour[:3] = 1
        fades = material.alpha is not AlphaMode.OPAQUE and colour[3] < 1
        return SurfaceMaterial(
            texture,
            material.alpha,
            material.cutoff,
            material.two_sided,
            material.wraps,
            mipmapped=True,
            varies=bool(fades or self._changes[place].any()),
        )


def _with_emission(texture: Picture, colour: Floats, glow: Picture, strength: Floats) -> Picture:
    """Bakes emission into the base texture. It is then shaded too, which soft light hides."""
    size = max(texture.shape[1::-1], glow.shape[1::-1])
    linear = ((np.arange(256) / 255) ** GAMMA).astype(np.float32)
    base, glow = (np.asarray(cv2.resize(each, size), np.uint8) for each in (texture, glow))
    for channel in range(3):
        sums = linear[:, None] * colour[channel] + linear * strength[channel]
        table = np.rint(255 * np.clip(sums, 0, 1) ** (1 / GAMMA)).astype(np.uint8)
        base[..., channel] = table[base[..., channel], glow[..., channel]]
    return base
