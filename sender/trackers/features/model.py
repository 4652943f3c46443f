"""Cascaded linear regression from Gabor jets to feature positions.

The infrared and skin trackers each have a model, trained for their kind of light.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.features.gabor import SIDE, GaborJets
from shared.arrays import Complexes, Floats, as_complex, as_pairs
from shared.points import POINT_NAMES
from shared.pose import FLIP_Y, Pose
from shared.rigid import fit_flat_similarity

NAMES = (
    *POINT_NAMES,
    *("lid_right_upper", "lid_right_lower", "lid_left_upper", "lid_left_lower"),
    *("lip_inside_upper", "lip_inside_lower", "brow_right", "brow_left", "nose_base", "chin"),
    *("temple_right", "temple_left", "jaw_right", "jaw_left", "cheek_right", "cheek_left"),
)
"""The 22 points, then those that steady them and are not sent."""
ROW = {name: row for row, name in enumerate(NAMES)}
SPAN = 48.0
"""The eye span in the 128 × 128 aligned face, in pixels."""
BETWEEN_EYES = 64 + 34j
"""The point between the eyes there."""
JET_NORM_FLOOR = 1.0
"""In units of the face's contrast: weaker jets are not normalised to full length."""
MODE_FLOOR_SPANS = 0.025
"""Shape modes with a smaller standard deviation than this are damped as noise."""
FIRST_TRACKING_STAGE = 2
"""The stages before this one are only for a face that has just been found."""


class AlignedFace:
    """A face cropped upright and at a standard size, given roughly where its points are."""

    def __init__(self, exposure: Exposure, points: Complexes, mean: Floats) -> None:
        self.mean_points = as_complex(mean[:, :2] * FLIP_Y) * SPAN + BETWEEN_EYES
        self.window = SamplingWindow(*fit_flat_similarity(self.mean_points, points), (SIDE, SIDE))
        picture = exposure.cut(self.window)
        middle = picture[20:90:2, 32:96:2]
        self.jets = GaborJets((picture - middle.mean()) / (middle.std() + 2))

    def describe(self, places: Complexes) -> Floats:
        """What the model reads: each jet's phases and amplitudes, the shape itself, and a 1."""
        jets = self.jets.at(places)
        sizes = np.abs(jets)
        scales = 1 / np.sqrt(np.einsum("plw,plw->pl", sizes, sizes)[..., None] + JET_NORM_FLOOR**2)
        shape = ((places - self.mean_points) / 4).astype(np.complex64)
        parts = jets * scales, 2 * sizes * scales, shape, np.ones(1, np.float32)
        return np.concatenate([part.ravel().view(np.float32) for part in parts])


@dataclass(frozen=True, eq=False)
class JetModel:
    mean: Floats
    """Points × 3 in head space."""
    spread: Floats
    """The covariance of their x and y, over people and expressions."""
    stages: Floats
    """The regressors, coarse to fine, from a descriptor to every point's displacement."""
    trust: Floats
    """A regressor to each point's score (visible and well placed), and the face's log odds."""

    def move(self, face: AlignedFace, places: Complexes, stage: int) -> Complexes:
        return np.asarray(places + (self.stages[stage] @ face.describe(places)).view(np.complex64))

    def judge(self, face: AlignedFace, places: Complexes) -> tuple[Floats, float]:
        """A score from 0 to 1 for each point, and the log odds that they lie on a face."""
        judged = (self.trust @ face.describe(places)).astype(float)
        return np.clip(judged[:-1], 0, 1), float(judged[-1])

    def as_faces_move(self, moves: Complexes) -> Complexes:
        """`moves`, smoothed by the shape covariance so that neighbouring points move together."""
        return np.asarray((self._smoother @ moves.conj().view(float)).view(complex).conj())

    @cached_property
    def _smoother(self) -> Floats:
        return np.linalg.solve(
            self.spread + MODE_FLOOR_SPANS**2 * np.eye(len(self.spread)), self.spread
        )

    def frontal(self, points: Complexes, pose: Pose) -> Complexes:
        """The points as they would lie on a face seen from the front."""
        return as_complex(pose.unproject(as_pairs(points), self.mean))

    def between_pupils(self, right: complex, left: complex) -> Complexes:
        """The mean face, laid on a pair of pupils."""
        flat = as_complex(self.mean[:, :2] * FLIP_Y)
        ours = flat[[ROW["iris_right"], ROW["iris_left"]]]
        return np.asarray(right + (flat - ours[0]) * (left - right) / (ours[1] - ours[0]))

    def find(self, exposure: Exposure, points: Complexes) -> tuple[AlignedFace, Complexes]:
        """Runs the cascade from a rough guess. Gives the aligned face, and the points in it."""
        for stage in range(len(self.stages)):
            face = AlignedFace(exposure, points, self.mean)
            points = face.window.outside(
                places := self.move(face, face.window.inside(points), stage)
            )
        return face, places


def load_float_arrays(file: Path) -> dict[str, Floats]:
    with np.load(file) as arrays:
        return {name: arrays[name].astype(np.float32) for name in arrays.files}
