"""Muscle activations from optical flow: the user-driven training of Darrell et al., section 5.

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

BLURS = (1.2, 0.3)
"""Gaussian sigma of each level in pixels, coarse to fine."""
STEPS = 2
"""Gauss-Newton steps at each level."""
SHADING_REACH_PIXELS = 45
REDNESS_WEIGHT = 2.0
OUTLIER = 0.11
"""A difference in the logarithm beyond this counts less and less: teeth, wrinkles and shadows."""
ACTIVATION_PENALTY = 0.48
"""Weight that pulls activations toward 0, in log levels per unit of activation."""
STEP_DAMPING = 0.15
"""Weight that keeps each step small, in the same unit."""
GAP_WEIGHT = 6.0
"""Of the other tracker's lip gap, in log levels per eye span. Flow cannot see inside the mouth."""
POINT_WEIGHT = 2.5
"""Of its points, in the same unit. Flow cannot see sliding along a lip's own edge."""
POSE_SLACK = np.array([3.0, 3.0, 1.5, 0.02, 0.02, 0.02])
"""One unit of each pose unknown: three angles in degrees, x and y in eye spans, and log scale."""
POSE_WEIGHT = 0.1
"""Pulls those unknowns toward 0, in log levels per unit."""
_COUNT = len(MUSCLES)


@dataclass(frozen=True)
class SkinModel:
    """A model face seen from the front, in head space."""

    points: Floats
    """The 22 feature points."""
    places: Floats
    """Sample points on its skin."""
    moves: Floats
    """Muscles × places × 2, at full activation."""


class MuscleFlow:
    def __init__(self, training: TrainingSet, model: SkinModel) -> None:
        self._training = training
        onto_person = Rbf(model.points[:, :2], linear, affine=True).weights(model.places[:, :2])
        places = onto_person @ training.neutral[:, :2]
        self._rest_positions = (places - (LEFT, TOP)) * (SPAN, -SPAN) - 0.5
        solid = np.column_stack([places, model.places[:, 2]])
        rigid = [
            apply_pose_delta(Pose(), step).project(solid) - Pose().project(solid)
            for step in np.diag(POSE_SLACK)
        ]
        self._moves = (SPAN * np.concatenate([model.moves * (1, -1), rigid])).astype(np.float32)
        self._at_rest = np.append(training.fitted[training.resting], np.zeros(6))
        self._wanted = [
            self._seen(level, self._at_rest) for level in self._levels(training.resting)
        ]
        self._costs = np.diag([ACTIVATION_PENALTY**2] * _COUNT + [POSE_WEIGHT**2] * 6)
        shown = np.column_stack([POINT_WEIGHT * MOVES.reshape(_COUNT, -1), GAP_WEIGHT * GAPS])
        self._prior_precision = np.pad(shown @ shown.T, (0, 6))

    def activations(self) -> Floats:
        """Frames × muscles."""
        found, before = [], self._at_rest
        for number, fitted in enumerate(self._training.fitted):
            levels, guess = self._levels(number), np.append(fitted, np.zeros(6))
            # Starting afresh as well keeps one bad frame from spoiling those after it.
            fits = [self._fit(levels, start, guess) for start in (before, guess)]
            found.append(before := min(fits, key=lambda fit: fit[0])[1])
        return np.array(found)[:, :_COUNT]

    def _levels(self, number: int) -> list[list[Floats]]:
        """For each blur: lightness and redness, and their two slopes."""
        training = self._training
        colours = LOGARITHM[
            training.shots[number].cut.sample(training.surface, training.poses[number])
        ]
        red, green = colours[..., 0], colours[..., 1]
        channels = np.dstack([(red + green) / 2, REDNESS_WEIGHT * (red - green)])
        channels = channels - cv2.blur(channels, (SHADING_REACH_PIXELS, SHADING_REACH_PIXELS))
        levels = []
        for blur in BLURS:
            soft = np.asarray(cv2.GaussianBlur(channels, (0, 0), blur), np.float32)
            levels.append([soft, *np.gradient(soft, axis=(1, 0))])
        return levels

    def _seen(self, level: list[Floats], unknowns: Floats) -> Floats:
        """Value and slopes × channels × places, where the `unknowns` put the skin."""
        moves = unknowns.astype(np.float32) @ self._moves.reshape(len(unknowns), -1)
        places = (self._rest_positions + moves.reshape(1, -1, 2)).astype(np.float32)
        way = cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        return np.array([cv2.remap(each, places, None, *way)[0].T for each in level])

    def _fit(self, levels: list[list[Floats]], now: Floats, guess: Floats) -> tuple[float, Floats]:
        """Gauss-Newton steps, coarse to fine. Gives what is left unexplained, too."""
        across, down = np.ascontiguousarray(self._moves.transpose(2, 0, 1)[:, :, None])
        for level, wanted in zip(levels, self._wanted, strict=True):
            for _ in range(STEPS):
                seen = self._seen(level, now)
                residual, slopes = (wanted[0] - seen[0]).ravel(), (seen[1:] + wanted[1:]) / 2
                changes = (across * slopes[0] + down * slopes[1]).reshape(len(now), -1)
                weighted = changes / (1 + (residual / OUTLIER) ** 2)
                system = weighted @ changes.T + STEP_DAMPING**2 * np.eye(len(now))
                pull = system @ now + weighted @ residual + self._prior_precision @ guess
                now = _solved(system + self._costs + self._prior_precision, pull)
        residual = (self._wanted[-1][0] - self._seen(levels[-1], now)[0]).ravel()
        unexplained = OUTLIER**2 * np.log1p((residual / OUTLIER) ** 2).sum()
        prior_cost = (now - guess) @ self._prior_precision @ (now - guess)
        return float(unexplained + now @ self._costs @ now + prior_cost), now


def _solved(system: Floats, pull: Floats) -> Floats:
    """The normal equations, with the activations kept from 0 to 1 and the pose left free."""
    follows = np.linalg.solve(
        system[_COUNT:, _COUNT:], np.column_stack([system[_COUNT:, :_COUNT], pull[_COUNT:]])
    )
    taken = system[:_COUNT, _COUNT:] @ follows
    root = np.linalg.cholesky(system[:_COUNT, :_COUNT] - taken[:, :-1])
    activations = bounded_solution(root.T, np.linalg.solve(root, pull[:_COUNT] - taken[:, -1]))
    return np.append(activations, follows[:, -1] - follows[:, :-1] @ activations)
