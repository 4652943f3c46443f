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
    looks: CharacterShading
    expressions: Mapping[str, Expression]
    neck: Neck
    eyes: EyeBones | None
    look_ranges: Floats
    inferred: AutoRig | None
    licence: Licence

    @property
    def has_face(self) -> bool:
        return bool(self.expressions or self.inferred)

    def scene(self, parameters: AnimationParameters) -> RenderScene:
        return self.posed(self.weights(self.asked(parameters)), parameters)

    def asked(self, parameters: AnimationParameters) -> dict[str, float]:
        """Every blend shape and preset. Those that the model lacks give way to their like."""
        shapes = blend_shapes(parameters)
        asked = dict(zip(BLEND_SHAPES, shapes.tolist(), strict=True)) | presets_of(shapes)
        if self.eyes is None:
            asked |= look_presets(parameters.gaze, self.look_ranges)
        if "blinkLeft" in self.expressions and "blink" not in self.expressions:
            asked |= {"blinkLeft": asked["eyeBlinkLeft"], "blinkRight": asked["eyeBlinkRight"]}
        for vowel in ("ee", "oh"):
            if vowel not in self.expressions:
                asked["aa"] += asked[vowel]
        return asked

    def weights(self, asked: Mapping[str, float]) -> Floats:
        return np.array(list(apply_overrides(self.expressions, asked).values()), np.float32)

    def express(self, weights: Floats, parameters: AnimationParameters) -> Floats:
        """The vertices with the expression on, seen from the front."""
        vertices: Floats = self.mesh.positions + (self.mesh.morphs @ weights).reshape(-1, 3)
        if self.inferred:
            vertices += self.inferred.moves(parameters)
        if self.eyes:
            self.eyes.turn(vertices, parameters.gaze)
        return vertices

    def posed(self, weights: Floats, parameters: AnimationParameters) -> RenderScene:
        positions = self.neck.place(self.express(weights, parameters), parameters)
        normals = np.clip(self.neck.turn(self.mesh.normals, parameters), -1, 1)
        return self.looks.scene(np.clip(positions, -FURTHEST, FURTHEST), normals, weights)
