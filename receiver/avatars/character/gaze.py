"""Turning a model's eyes, by bones or by VRM's look expressions."""

import numpy as np

from receiver.animation.eye import GAZE_LIMITS
from receiver.gltf.meshes import GltfMesh
from receiver.gltf.skeleton import Limb
from shared.arrays import Floats
from shared.pose import rotation_matrix

EYES = Limb.RIGHT_EYE, Limb.LEFT_EYE
EYEBALL_RADIUS = 0.2
"""Eye spans. An eye of a larger radius, such as a cartoon's flat one, turns less in proportion."""


def shares_of_range(gaze: Floats, ranges: Floats) -> tuple[float, float, float]:
    """The right and left eye's yaw, and their pitch, within a VRM's `ranges`.

    VRM expects the direction of a target up to 90° aside. No eye turns so far, so the furthest
    that one does is given the whole range.
    """
    inward, outward, down, up = ranges.tolist()
    yaw, pitch = np.clip(gaze / GAZE_LIMITS, -1, 1).tolist()
    right, left = (inward, outward) if yaw > 0 else (outward, inward)
    return yaw * right, yaw * left, pitch * (up if pitch > 0 else down)


def look_presets(gaze: Floats, ranges: Floats) -> dict[str, float]:
    right, left, pitch = shares_of_range(gaze, ranges)
    return {"lookLeft": left, "lookRight": -right, "lookUp": pitch, "lookDown": -pitch}


class EyeBones:
    def __init__(self, mesh: GltfMesh, centres: Floats, ranges: Floats | None) -> None:
        """`ranges` are in degrees, if the model states any."""
        self.centres = centres
        self._own = [np.flatnonzero(mesh.limbs[:, eye]) for eye in EYES]
        self._shares = [
            mesh.limbs[own, eye, None] for own, eye in zip(self._own, EYES, strict=True)
        ]
        radius = float(mesh.positions[self._own[0], 2].max(initial=-np.inf) - centres[0, 2])
        natural = GAZE_LIMITS[[0, 0, 1, 1]] * EYEBALL_RADIUS / max(radius, EYEBALL_RADIUS)
        self._ranges = natural if ranges is None else ranges

    def rotations(self, gaze: Floats) -> list[Floats]:
        right, left, pitch = shares_of_range(gaze, self._ranges)
        return [rotation_matrix(yaw, pitch, 0.0) for yaw in (right, left)]

    def turn(self, vertices: Floats, gaze: Floats) -> None:
        eyes = zip(self._own, self._shares, self.centres, self.rotations(gaze), strict=True)
        for own, share, centre, rotation in eyes:
            vertices[own] += share * ((vertices[own] - centre) @ (rotation - np.eye(3)).T)
