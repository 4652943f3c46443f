"""The built-in head and wolf. tools/head and tools/wolf.py build their files."""

from dataclasses import fields
from pathlib import Path

import cv2
import numpy as np

from receiver.animation.choice import deformer
from receiver.animation.neck import Neck
from receiver.animation.parameters import AnimationParameters
from receiver.animation.rig import FaceRig
from receiver.renderers.lighting import Lighting
from receiver.renderers.scene import RenderScene, Surface, SurfaceMaterial
from shared.arrays import Floats, smoothstep


class Head:
    MESH_FILE = Path(__file__).with_name("head.npz")
    TEXTURE_FILE = Path(__file__).with_name("head.png")
    DEFORMER = "regions"

    def __init__(self, deform: str | None = None) -> None:
        with np.load(self.MESH_FILE) as stored:
            arrays = dict(stored)
        self.rig = FaceRig(**{field.name: arrays[field.name] for field in fields(FaceRig)})
        self.deformer = deformer(deform or self.DEFORMER, self.rig)
        self.neck = Neck(self.rig.pivot, self.rig.head_share)
        encoded = np.frombuffer(self.TEXTURE_FILE.read_bytes(), np.uint8)
        decoded = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR))
        texture = cv2.cvtColor(decoded, cv2.COLOR_BGR2RGBA)
        materials, triangles = (
            (SurfaceMaterial(np.asarray(texture, np.uint8)),),
            arrays["triangles"],
        )
        self._surface = Surface(triangles, arrays["uv"], materials, np.zeros(len(triangles), int))
        self._lighting = Lighting(triangles, len(self.rig.vertices))
        self.tint, self._gloss = arrays["tint"], arrays["gloss"]
        self._in_mouth, self._catchlights = arrays["in_mouth"], arrays["catchlights"]
        self._depth_bias = np.zeros_like(self._gloss)
        self._depth_bias[self._in_mouth] = 0.12

    def scene(self, parameters: AnimationParameters) -> RenderScene:
        return self.posed(self.deformer.express(parameters), parameters)

    def posed(self, frontal: Floats, parameters: AnimationParameters) -> RenderScene:
        """The scene for vertices that already have their expression applied."""
        positions = self.neck.place(frontal, parameters)
        shade, shine = self._lighting(positions)
        shade, shine = shade * self.tint, shine * self._gloss
        shine[self._catchlights] = 0.92
        self._cast_shadows(shade, frontal, parameters.lip_gap)
        return RenderScene(self._surface, positions, shade, shine, self._depth_bias)

    def _cast_shadows(self, shade: Floats, frontal: Floats, lip_gap: float) -> None:
        """The two shadows that move; all others are in the tint."""
        shade[self._in_mouth] *= 0.55 + 0.45 * min(1.0, lip_gap / 0.1)
        for ball, lids in zip(self.rig.eyeballs, self.rig.lids, strict=True):
            x, y = frontal[ball, 0], frontal[ball, 1]
            below_lid = np.interp(x, frontal[lids[0], 0], frontal[lids[0], 1]) - y
            lit = 0.62 + 0.38 * smoothstep(-0.005, 0.055, below_lid)
            # An eyeball scatters light within itself, so its own curve hardly shades it.
            shade[ball] = (0.35 * shade[ball] + 0.62 * self.tint[ball]) * lit[:, None]


class Wolf(Head):
    MESH_FILE = Path(__file__).with_name("wolf.npz")
    TEXTURE_FILE = Path(__file__).with_name("wolf.png")
    DEFORMER = "rbf"
