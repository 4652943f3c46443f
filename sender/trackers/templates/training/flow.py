"""Section 5's user-driven way: the activations that account for the optical flow.

As in Essa and Pentland, the flow may be only what the muscles can do. Each frame is therefore one
small Lucas-Kanade problem: I(x + Σ aₘ Bₘ(x)) = I_rest(x), with the activations a as its unknowns.
Six more unknowns take up the error of the pose, which would otherwise pass for movement.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from sender.trackers.templates.alignment import apply_pose_delta
from sender.trackers.templates.rectification import LEFT, LOGARITHM, SPAN, TOP
from sender.trackers.templates.training.training_set import TrainingSet
from shared.arrays import Floats
from shared.muscles.anatomy import GAPS, MOVES, MUSCLES
from shared.muscles.fitting import bounded_solution
from shared.pose import Pose
from shared.rbf import Rbf, linear

BLURS, STEPS = (1.2, 0.3), 2
SHADING_REACH = 45
REDNESS_WEIGHT = 2.0
OUTLIER = 0.11
"""A difference in the logarithm beyond this counts less and less: teeth, wrinkles and shadows."""
EFFORT, STEADINESS = 0.48, 0.15
GAP_WEIGHT, POINT_WEIGHT = 6.0, 2.5
"""How much the other tracker's lip gap and points count. They settle what flow leaves open: the
inside of the mouth, which is not in the resting frame, and sliding along a lip's own edge."""
POSE_SLACK = np.array([3.0, 3.0, 1.5, 0.02, 0.02, 0.02])
POSE_WEIGHT = 0.1
_COUNT = len(MUSCLES)


@dataclass(frozen=True)
class SkinModel:
    """A model face seen from the front, in head space."""

    points: Floats
    """Its 22."""
    places: Floats
    """Bits of its skin."""
    moves: Floats
    """Muscles × places × 2, at full activation."""


class MuscleFlow:
    def __init__(self, sitting: TrainingSet, model: SkinModel) -> None:
        self._sitting = sitting
        onto_person = Rbf(model.points[:, :2], linear, affine=True).weights(model.places[:, :2])
        places = onto_person @ sitting.neutral[:, :2]
        self._home = (places - (LEFT, TOP)) * (SPAN, -SPAN) - 0.5
        solid = np.column_stack([places, model.places[:, 2]])
        rigid = [
            apply_pose_delta(Pose(), step).project(solid) - Pose().project(solid)
            for step in np.diag(POSE_SLACK)
        ]
        self._moves = (SPAN * np.concatenate([model.moves * (1, -1), rigid])).astype(np.float32)
        self._at_rest = np.append(sitting.fitted[sitting.resting], np.zeros(6))
        self._wanted = [self._seen(level, self._at_rest) for level in self._levels(sitting.resting)]
        self._costs = np.diag([EFFORT**2] * _COUNT + [POSE_WEIGHT**2] * 6)
        shown = np.column_stack([POINT_WEIGHT * MOVES.reshape(_COUNT, -1), GAP_WEIGHT * GAPS])
        self._straying = np.pad(shown @ shown.T, (0, 6))

    def activations(self) -> Floats:
        """Frames × muscles."""
        found, before = [], self._at_rest
        for number, fitted in enumerate(self._sitting.fitted):
            levels, guess = self._levels(number), np.append(fitted, np.zeros(6))
            # Starting afresh as well keeps one bad frame from spoiling those after it.
            fits = [self._fit(levels, start, guess) for start in (before, guess)]
            found.append(before := min(fits, key=lambda fit: fit[0])[1])
        return np.array(found)[:, :_COUNT]

    def _levels(self, number: int) -> list[list[Floats]]:
        """For each blur: lightness and redness, and their two slopes."""
        sitting = self._sitting
        colours = LOGARITHM[
            sitting.shots[number].cut.sample(sitting.surface, sitting.poses[number])
        ]
        red, green = colours[..., 0], colours[..., 1]
        channels = np.dstack([(red + green) / 2, REDNESS_WEIGHT * (red - green)])
        channels = channels - cv2.blur(channels, (SHADING_REACH, SHADING_REACH))
        levels = []
        for blur in BLURS:
            soft = np.asarray(cv2.GaussianBlur(channels, (0, 0), blur), np.float32)
            levels.append([soft, *np.gradient(soft, axis=(1, 0))])
        return levels

    def _seen(self, level: list[Floats], unknowns: Floats) -> Floats:
        """Value and slopes × channels × places, where the `unknowns` put the skin."""
        moves = unknowns.astype(np.float32) @ self._moves.reshape(len(unknowns), -1)
        places = (self._home + moves.reshape(1, -1, 2)).astype(np.float32)
        way = cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        return np.array([cv2.remap(each, places, None, *way)[0].T for each in level])

    def _fit(self, levels: list[list[Floats]], now: Floats, guess: Floats) -> tuple[float, Floats]:
        """Gauss-Newton steps, coarse to fine. Gives what is left unexplained, too."""
        across, down = np.ascontiguousarray(self._moves.transpose(2, 0, 1)[:, :, None])
        for level, wanted in zip(levels, self._wanted, strict=True):
            for _ in range(STEPS):
                seen = self._seen(level, now)
                miss, slopes = (wanted[0] - seen[0]).ravel(), (seen[1:] + wanted[1:]) / 2
                changes = (across * slopes[0] + down * slopes[1]).reshape(len(now), -1)
                weighed = changes / (1 + (miss / OUTLIER) ** 2)
                system = weighed @ changes.T + STEADINESS**2 * np.eye(len(now))
                pull = system @ now + weighed @ miss + self._straying @ guess
                now = _solved(system + self._costs + self._straying, pull)
        miss = (self._wanted[-1][0] - self._seen(levels[-1], now)[0]).ravel()
        unexplained = OUTLIER**2 * np.log1p((miss / OUTLIER) ** 2).sum()
        strayed = (now - guess) @ self._straying @ (now - guess)
        return float(unexplained + now @ self._costs @ now + strayed), now


def _solved(system: Floats, pull: Floats) -> Floats:
    """The normal equations, with the activations kept from 0 to 1 and the pose left free."""
    follows = np.linalg.solve(
        system[_COUNT:, _COUNT:], np.column_stack([system[_COUNT:, :_COUNT], pull[_COUNT:]])
    )
    taken = system[:_COUNT, _COUNT:] @ follows
    root = np.linalg.cholesky(system[:_COUNT, :_COUNT] - taken[:, :-1])
    activations = bounded_solution(root.T, np.linalg.solve(root, pull[:_COUNT] - taken[:, -1]))
    return np.append(activations, follows[:, -1] - follows[:, :-1] @ activations)
