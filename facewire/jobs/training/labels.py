"""The methods that label each training frame with muscle activations."""

from collections.abc import Callable

import numpy as np

from facewire.jobs.training import prompt
from receiver.animation.muscles.deformer import MuscleDeformer
from receiver.avatars.head import Head
from sender.trackers.templates.training.flow import MuscleFlow, SkinModel
from sender.trackers.templates.training.training_set import TrainingSet
from shared.arrays import Floats
from shared.errors import FacewireError
from shared.muscles.anatomy import MOVES

LAGS = np.arange(-1.5, 10, 1 / 30)
"""Seconds by which the user may lag the prompt: reaction time, plus the recording's offset."""
LEAST_CORRELATION = 0.45
"""Normalised correlation between the tracked motion and the prompt's."""
CELL_SPANS = 1 / 40
"""Optical flow is sampled on at most one skin triangle in each square of this width."""


def by_flow(training_set: TrainingSet) -> Floats:
    return MuscleFlow(training_set, skin_model()).activations()


def by_imitation(training_set: TrainingSet) -> Floats:
    """The prompt's activations, delayed by the lag that correlates best with the face."""
    if (length := training_set.times[-1] - training_set.times[0]) < prompt.SECONDS / 2:
        raise FacewireError(
            f"the face is seen for {length:.0f} s of the prompt's {prompt.SECONDS:.0f}; "
            "copy all of it, or train with --method flow"
        )
    clock = np.arange(0, prompt.SECONDS, 1 / 60)
    script = np.array([prompt.activations_at(time) for time in clock])

    def delayed(lag: float) -> Floats:
        return np.column_stack(
            [np.interp(training_set.times - lag, clock, each) for each in script.T]
        )

    def movement(activations: Floats) -> Floats:
        moves = activations @ MOVES.reshape(len(MOVES), -1)
        moves -= moves.mean(axis=0)
        return np.asarray(moves / (np.linalg.norm(moves) + 1e-9))

    seen = movement(training_set.fitted)
    correlation, lag = max((float(np.vdot(seen, movement(delayed(lag)))), lag) for lag in LAGS)
    if correlation < LEAST_CORRELATION:
        raise FacewireError(
            "the face does not follow the prompt; copy each face as it is shown, "
            "or train with --method flow"
        )
    return delayed(lag)


def by_points(training_set: TrainingSet) -> Floats:
    return training_set.fitted


METHODS: dict[str, Callable[[TrainingSet], Floats]] = {
    "flow": by_flow,
    "imitate": by_imitation,
    "points": by_points,
}


def skin_model() -> SkinModel:
    """The triangles of the built-in head's skin that face the camera, without the lids."""
    head = Head("muscles")
    assert isinstance(head.deformer, MuscleDeformer)
    corners = head.rig.vertices[head.rig.skin]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    places, moves = corners.mean(axis=1), head.deformer.moves[:, head.rig.skin, :2].mean(axis=2)
    x, y, z = places.T
    in_front = (normals[:, 2] > 0.35 * np.linalg.norm(normals, axis=1)) & (z > -0.05)
    is_brow = (np.abs(x) < 0.58) & (y > 0.15) & (y < 0.38)
    is_mouth = (x / 0.48) ** 2 + ((y + 0.68) / 0.42) ** 2 < 1
    is_eye = (np.abs(x) > 0.14) & (np.abs(x) < 0.5) & (y > -0.16)
    is_between = (np.abs(x) < 0.58) & (y < 0.2) & (y > -0.6) & ~is_eye
    usable = np.flatnonzero(in_front & (is_brow | is_mouth | is_between))
    nearest_first = usable[np.argsort(-z[usable])]
    _, firsts = np.unique(
        np.rint(places[nearest_first, :2] / CELL_SPANS), axis=0, return_index=True
    )
    kept = nearest_first[firsts]
    return SkinModel(head.rig.vertices[head.rig.points], places[kept], moves[:, kept])
