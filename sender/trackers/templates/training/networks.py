"""Chooses each region's views, and fits its RBF interpolator (Darrell et al., sections 3, 5, 6)."""

import numpy as np

from protocol.templates import CONTROLS, TemplateRegion, Templates
from sender.trackers.templates.alignment import apply_pose_delta, masked_face_vectors
from sender.trackers.templates.rectification import (
    half_size_detail,
    local_contrast,
    rectified_window,
)
from sender.trackers.templates.training.training_set import TrainingSet
from sender.trackers.templates.views import (
    THRESHOLD,
    choose_views,
    interpolator,
    tapered_vectors,
    windows_of,
)
from shared.arrays import Floats
from shared.muscles.anatomy import MUSCLE, MUSCLES
from shared.points import POINT

Window = tuple[int, int, int, int]
VIEWS_PER_CONTROL = 6
TRAINING_SAMPLES = 2400
MIN_FACE_VIEWS = 12
SPARE_EXAMPLES = 60
"""RBF centres beyond one for each view, which the affine part alone takes up."""
POSE_JITTER = np.array([2.0, 2.0, 0.6, 0.005, 0.005, 0.007])
"""Standard deviations of the pose errors added in training, so that the network ignores them.

Three angles in degrees, x and y in eye spans, and the logarithm of scale.
"""
RIDGE = 1e-3


def learn_templates(
    training: TrainingSet,
    stages: Floats,
    activations: Floats,
    random: np.random.Generator,
    *,
    decoupled: bool = True,
    threshold: float = THRESHOLD,
    views_a_control: int = VIEWS_PER_CONTROL,
) -> Templates:
    """`activations` is frames × muscles."""
    faces = np.array([training.rectified(number) for number in range(len(training.shots))])
    face_views = np.array([half_size_detail(rectified) for rectified in faces])
    face_views = face_views[
        choose_views(masked_face_vectors(face_views), training.resting, threshold, MIN_FACE_VIEWS)
    ]
    faces = np.array([local_contrast(rectified) for rectified in faces])
    controls = np.hstack([activations, training.eyes])
    shown = np.arange(max(TRAINING_SAMPLES, len(faces))) % len(faces)
    trials = np.array([_jittered(training, number, random) for number in shown.tolist()])
    regions = []
    for window, drives in _layout(training.neutral, decoupled):
        seen = windows_of(faces, window)
        rows = tapered_vectors(seen)
        chosen = choose_views(rows, training.resting, threshold, views_a_control * len(drives))
        scores = tapered_vectors(windows_of(trials, window)) @ rows[chosen].T
        examples, values = _fitted(scores, controls[shown][:, drives])
        regions.append(TemplateRegion(window, drives, seen[chosen], examples, values))
    return Templates(training.neutral, training.relief, face_views, stages, regions)


def _layout(neutral: Floats, decoupled: bool) -> list[tuple[Window, list[int]]]:
    """Figure 3: each brow, each eye and the mouth, with the controls that it drives."""
    if not decoupled:
        return [(rectified_window(-0.6, 0.6, -1.25, 0.45), list(range(CONTROLS)))]
    lips = float(neutral[POINT["lip_upper"], 1])
    mouth = rectified_window(-0.46, 0.46, lips - 0.46, lips + 0.2)
    layout = [(mouth, list(range(MUSCLE["frontalis_left"])))]
    for number, side in enumerate(("right", "left")):
        x, y, _ = neutral[[POINT[f"brow_{side}_{end}"] for end in ("inner", "outer")]].mean(axis=0)
        muscles = [MUSCLE[f"frontalis_{side}"], MUSCLE[f"corrugator_{side}"]]
        layout.append(
            (rectified_window(0.9 * x - 0.27, 0.9 * x + 0.27, y - 0.1, y + 0.22), muscles)
        )
        x, y, _ = neutral[[POINT[f"eye_{side}_{end}"] for end in ("inner", "outer")]].mean(axis=0)
        first = len(MUSCLES) + 3 * number
        eye = rectified_window(x - 0.19, x + 0.19, y - 0.09, y + 0.11)
        layout.append((eye, list(range(first, first + 3))))
    return layout


def _jittered(training: TrainingSet, number: int, random: np.random.Generator) -> Floats:
    pose = apply_pose_delta(
        training.poses[number], random.normal(size=6) * POSE_JITTER * random.uniform(0, 1.5)
    )
    return local_contrast(training.shots[number].cut.rectified(training.surface, pose))


def _fitted(scores: Floats, controls: Floats) -> tuple[Floats, Floats]:
    """Examples spread over all that was seen, and the values there that fit all of it best."""
    chosen: list[int] = []
    apart = np.full(len(scores), np.inf)
    while len(chosen) < scores.shape[1] + SPARE_EXAMPLES and apart.max() > 1e-3:
        chosen.append(int(apart.argmax()))
        apart = np.minimum(apart, np.linalg.norm(scores - scores[chosen[-1]], axis=1))
    weights = interpolator(scores[chosen]).weights(scores)
    # The pseudo-inverse of section 5, damped toward each example's own controls.
    system = weights.T @ weights + RIDGE * len(scores) * np.eye(len(chosen))
    change = np.linalg.solve(system, weights.T @ (controls - weights @ controls[chosen]))
    return scores[chosen], controls[chosen] + change
