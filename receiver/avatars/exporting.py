"""Bakes an avatar's animation into bones and morph targets, for a 3D program to play."""

from collections.abc import Iterable

import numpy as np

from receiver.animation.parameters import REST, AnimationParameters
from receiver.avatars.character.character import Character
from receiver.avatars.character.gaze import EYES
from receiver.avatars.choice import Posable
from receiver.avatars.head import Head
from receiver.gltf.materials import GAMMA, LOOK
from receiver.gltf.writing import AnimationClip, ExportedModel
from receiver.renderers.lighting import Lighting
from shared.arrays import Floats

Instants = Iterable[tuple[float, AnimationParameters]]
TOLERANCE = 0.004
"""Eye spans (under half a millimetre). A larger error in a vertex adds a morph target."""
MOST_SHAPES = 60
"""Vectors in the basis of morph targets."""


def bake_animation(avatar: Posable, instants: Instants) -> tuple[ExportedModel, AnimationClip]:
    assert isinstance(avatar, Head | Character)
    model = _head(avatar) if isinstance(avatar, Head) else _character(avatar)
    return model, _animation_clip(avatar, instants)


def _head(head: Head) -> ExportedModel:
    rest, scene, neck = head.deformer.express(REST), head.scene(REST), head.neck
    shares = np.column_stack([1 - neck.head_share, neck.head_share, np.zeros((len(rest), 2))])
    normals = Lighting(scene.surface.triangles, len(rest)).normals(rest)
    joints = np.array([neck.pivot, neck.pivot, *head.rig.eye_centres])
    colours = np.clip(head.tint, 0, 1) ** GAMMA
    return ExportedModel(scene.surface, rest, normals, colours, np.ones((1, 4)), shares, joints)


def _character(character: Character) -> ExportedModel:
    mesh, neck, shading = character.mesh, character.neck, character.shading
    eyes, licence = mesh.limbs[:, EYES], character.licence
    shares = np.column_stack([1 - neck.head_share, neck.head_share - eyes.sum(axis=1), eyes])
    centres = character.eyes.centres if character.eyes else np.zeros((2, 3))
    return ExportedModel(
        shading.surface,
        mesh.positions,
        mesh.normals,
        mesh.colours,
        shading.rest[:, LOOK["color"]],
        shares,
        np.array([neck.pivot, neck.pivot, *centres]),
        f"{licence.credit} {licence.terms}".strip(),
    )


def _animation_clip(avatar: Head | Character, instants: Instants) -> AnimationClip:
    times, rotations, weights, shapes = [], [], [], _MorphTargetBasis()
    named: dict[str, Floats] = {}
    for time, parameters in instants:
        eyes: list[Floats] = [np.eye(3)] * 2
        own: Floats = np.zeros(0)
        if isinstance(avatar, Head):
            neck = avatar.neck
            shapes.add(avatar.deformer.express(parameters) - avatar.deformer.express(REST))
        else:
            neck, own = avatar.neck, avatar.weights(avatar.requested(parameters))
            eyes = avatar.eyes.rotations(parameters.gaze) if avatar.eyes else eyes
            shapes.add(avatar.auto_rig.moves(parameters) if avatar.auto_rig else np.zeros((1, 3)))
        times.append(time)
        rotations.append([neck.pose(parameters)[1], *eyes])
        weights.append(own)
    if isinstance(avatar, Character):
        columns = (avatar.mesh.morphs[:, [n]].toarray() for n in range(len(avatar.expressions)))
        named = {
            name: each.reshape(-1, 3)
            for name, each in zip(avatar.expressions, columns, strict=True)
        }
    found, amounts = shapes.targets()
    named |= {f"shape{number}": target for number, target in enumerate(found)}
    return AnimationClip(np.array(times), np.array(rotations), named, np.hstack([weights, amounts]))


class _MorphTargetBasis:
    """Morph targets for a mesh that has none, by Gram-Schmidt on each frame's movement."""

    def __init__(self) -> None:
        self._basis: Floats = np.zeros((0, 0))
        self._amounts: list[Floats] = []

    def add(self, moves: Floats) -> None:
        self._basis = self._basis.reshape(len(self._basis), moves.size)
        amounts = self._basis @ moves.ravel()
        left = moves.ravel() - amounts @ self._basis
        if np.abs(left).max() > TOLERANCE and len(self._basis) < MOST_SHAPES:
            amounts = np.append(amounts, np.linalg.norm(left))
            self._basis = np.vstack([self._basis, left / amounts[-1]])
        self._amounts.append(amounts)

    def targets(self) -> tuple[Floats, Floats]:
        """A target for each sign of each vector, since Blender keeps weights from 0 to 1."""
        amounts = np.array(
            [np.pad(each, (0, len(self._basis) - len(each))) for each in self._amounts]
        )
        amounts = np.maximum(np.hstack([amounts, -amounts]), 0)
        peaks = amounts.max(axis=0)
        targets = np.vstack([self._basis, -self._basis])[peaks > 0] * peaks[peaks > 0, None]
        return targets.reshape(len(targets), targets.shape[1] // 3, 3), amounts[
            :, peaks > 0
        ] / peaks[peaks > 0]
