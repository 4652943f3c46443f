"""Choosing each region's views, and fitting its interpolator (sections 3, 5 and 6)."""

import numpy as np

from protocol.templates import CONTROLS, Region, Templates
from sender.templates.alignment import inner_rows, moved
from sender.templates.sheet import detail, look_of, window_round
from sender.templates.training.sitting import Sitting
from sender.templates.views import THRESHOLD, choose_views, faded, interpolator, windows_of
from shared.arrays import Floats
from shared.muscles.anatomy import MUSCLE, MUSCLES
from shared.points import POINT

Window = tuple[int, int, int, int]
VIEWS_A_CONTROL = 6
TRIALS, LEAST_LOOKS = 2400, 12
SPARE_EXAMPLES = 60
"""Beyond one for each view, which the affine part alone takes up."""
JOSTLE = np.array([2.0, 2.0, 0.6, 0.005, 0.005, 0.007])
"""The spread of the pose's errors, which a network is shown so that it ignores them."""
RIDGE = 1e-3


def learn_templates(
    sitting: Sitting,
    stages: Floats,
    activations: Floats,
    random: np.random.Generator,
    *,
    decoupled: bool = True,
    threshold: float = THRESHOLD,
    views_a_control: int = VIEWS_A_CONTROL,
) -> Templates:
    """`activations` is frames × muscles."""
    sheets = np.array([sitting.sheet(number) for number in range(len(sitting.shots))])
    looks = np.array([look_of(sheet) for sheet in sheets])
    looks = looks[choose_views(inner_rows(looks), sitting.resting, threshold, LEAST_LOOKS)]
    sheets = np.array([detail(sheet) for sheet in sheets])
    controls = np.hstack([activations, sitting.eyes])
    shown = np.arange(max(TRIALS, len(sheets))) % len(sheets)
    trials = np.array([_jostled(sitting, number, random) for number in shown.tolist()])
    regions = []
    for window, drives in _layout(sitting.neutral, decoupled):
        seen = windows_of(sheets, window)
        rows = faded(seen)
        chosen = choose_views(rows, sitting.resting, threshold, views_a_control * len(drives))
        scores = faded(windows_of(trials, window)) @ rows[chosen].T
        examples, values = _fitted(scores, controls[shown][:, drives])
        regions.append(Region(window, drives, seen[chosen], examples, values))
    return Templates(sitting.neutral, sitting.relief, looks, stages, regions)


def _layout(neutral: Floats, decoupled: bool) -> list[tuple[Window, list[int]]]:
    """Figure 3: each brow, each eye and the mouth, with the controls that it drives."""
    if not decoupled:
        return [(window_round(-0.6, 0.6, -1.25, 0.45), list(range(CONTROLS)))]
    lips = float(neutral[POINT["lip_upper"], 1])
    mouth = window_round(-0.46, 0.46, lips - 0.46, lips + 0.2)
    layout = [(mouth, list(range(MUSCLE["frontalis_left"])))]
    for number, side in enumerate(("right", "left")):
        x, y, _ = neutral[[POINT[f"brow_{side}_{end}"] for end in ("inner", "outer")]].mean(axis=0)
        muscles = [MUSCLE[f"frontalis_{side}"], MUSCLE[f"corrugator_{side}"]]
        layout.append((window_round(0.9 * x - 0.27, 0.9 * x + 0.27, y - 0.1, y + 0.22), muscles))
        x, y, _ = neutral[[POINT[f"eye_{side}_{end}"] for end in ("inner", "outer")]].mean(axis=0)
        first = len(MUSCLES) + 3 * number
        eye = window_round(x - 0.19, x + 0.19, y - 0.09, y + 0.11)
        layout.append((eye, list(range(first, first + 3))))
    return layout


def _jostled(sitting: Sitting, number: int, random: np.random.Generator) -> Floats:
    pose = moved(sitting.poses[number], random.normal(size=6) * JOSTLE * random.uniform(0, 1.5))
    return detail(sitting.shots[number].cut.sheet(sitting.surface, pose))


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
