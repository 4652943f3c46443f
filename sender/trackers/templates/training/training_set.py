"""The frames that are trained on, each with where the face is in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from protocol.templates import FACE_CROP_SIZE
from sender.trackers.neutral import facing
from sender.trackers.templates.rectification import PIXEL_POSITIONS, FaceRegion, surface_of
from shared.arrays import Floats
from shared.face import FaceState
from shared.mesh_basis import MODES, mesh_basis
from shared.muscles.anatomy import offsets_of
from shared.muscles.fitting import activations_in
from shared.rbf import Rbf, linear

DEPTH_SMOOTHING = 0.08
"""Of the RBF that interpolates the mesh's depth, in eye spans."""


@dataclass(frozen=True)
class TrainingFrame:
    cut: FaceRegion
    face: FaceState
    """As another tracker saw it. It stands in for the paper's first view, which is set by hand."""


class TrainingSet:
    def __init__(self, shots: Sequence[TrainingFrame]) -> None:
        self.shots, self.times = shots, np.array([frame.face.time for frame in shots])
        self.neutral = shots[-1].face.neutral
        self.fitted = np.array(
            [activations_in(replace(frame.face, neutral=self.neutral)) for frame in shots]
        )
        """Frames × muscles: the activations that the other tracker's points call for."""
        self.eyes = np.array([_eyes(frame.face) for frame in shots])
        distances_from_rest = [
            float(np.linalg.norm(offsets_of(activations)))
            + 0.15 * max(frame.face.closure_left, frame.face.closure_right)
            - 0.05 * math.log(facing(frame.face.pose) + 1e-9)
            for frame, activations in zip(shots, self.fitted, strict=True)
        ]
        self.resting = int(np.argmin(distances_from_rest))
        """The frame that is nearest to rest."""
        self.relief = _depth_map(shots[self.resting].face.mesh)
        self.surface = surface_of(self.relief)
        self.poses = [frame.face.pose for frame in shots]

    def rectified(self, number: int) -> Floats:
        return self.shots[number].cut.rectified(self.surface, self.poses[number])


def _eyes(face: FaceState) -> list[float]:
    gaze = face.gaze_yaw, face.gaze_pitch
    return [face.closure_right, *gaze, face.closure_left, *gaze]


def _depth_map(mesh: Floats | None) -> Floats:
    known = (mesh_basis().mesh(np.zeros(MODES)) if mesh is None else mesh)[::2]
    spread = Rbf(known[:, :2], linear, affine=True, smoothing=DEPTH_SMOOTHING)
    return (spread.weights(PIXEL_POSITIONS.reshape(-1, 2)) @ known[:, 2]).reshape(FACE_CROP_SIZE)
