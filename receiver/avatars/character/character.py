"""A loaded model, posed for a face."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from receiver.animation.blend_shapes import blend_shapes
from receiver.animation.neck import Neck
from receiver.animation.parameters import AnimationParameters
from receiver.avatars.character.auto_rig import AutoRig
from receiver.avatars.character.gaze import EyeBones, look_presets
from receiver.avatars.character.placing import FURTHEST
from receiver.avatars.character.shading import CharacterShading
from receiver.gltf.expressions import Expression, apply_overrides
from receiver.gltf.licence import Licence
from receiver.gltf.meshes import GltfMesh
from receiver.renderers.scene import RenderScene
from shared.arrays import Floats
from shared.shapes.arkit import BLEND_SHAPES
from shared.shapes.vrm import presets_of


@dataclass(frozen=True, eq=False)
class Character:
    mesh: GltfMesh
    """In head space, with a morph for each expression."""
    shading: CharacterShading
    expressions: Mapping[str, Expression]
    neck: Neck
    eyes: EyeBones | None
    look_ranges: Floats
    auto_rig: AutoRig | None
    licence: Licence

    @property
    def has_face(self) -> bool:
        return bool(self.expressions or self.auto_rig)

    def scene(self, parameters: AnimationParameters) -> RenderScene:
        return self.posed(self.weights(self.requested(parameters)), parameters)

    def requested(self, parameters: AnimationParameters) -> dict[str, float]:
        """The weight of every blend shape and VRM preset. A missing preset uses a similar one."""
        shapes = blend_shapes(parameters)
        requested = dict(zip(BLEND_SHAPES, shapes.tolist(), strict=True)) | presets_of(shapes)
        if self.eyes is None:
            requested |= look_presets(parameters.gaze, self.look_ranges)
        if "blinkLeft" in self.expressions and "blink" not in self.expressions:
            requested |= {
                "blinkLeft": requested["eyeBlinkLeft"],
                "blinkRight": requested["eyeBlinkRight"],
            }
        for vowel in ("ee", "oh"):
            if vowel not in self.expressions:
                requested["aa"] += requested[vowel]
        return requested

    def weights(self, requested: Mapping[str, float]) -> Floats:
        return np.array(list(apply_overrides(self.expressions, requested).values()), np.float32)

    def express(self, weights: Floats, parameters: AnimationParameters) -> Floats:
        """The vertices with the expression applied, before the head is posed."""
        vertices: Floats = self.mesh.positions + (self.mesh.morphs @ weights).reshape(-1, 3)
        if self.auto_rig:
            vertices += self.auto_rig.moves(parameters)
        if self.eyes:
            self.eyes.turn(vertices, parameters.gaze)
        return vertices

    def posed(self, weights: Floats, parameters: AnimationParameters) -> RenderScene:
        positions = self.neck.place(self.express(weights, parameters), parameters)
        normals = np.clip(self.neck.turn(self.mesh.normals, parameters), -1, 1)
        return self.shading.scene(np.clip(positions, -FURTHEST, FURTHEST), normals, weights)
