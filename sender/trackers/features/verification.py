"""Verification of tracked points, and repair of those that fail (section 2.3 of Wei et al.).

Shapes are x + iy in head space, with the pose taken out.
"""

import numpy as np

from sender.trackers.features.model import NAMES, ROW
from shared.arrays import Complexes, Floats, Mask, as_complex, as_pairs, smoothstep
from shared.rigid import fit_similarity

ACQUIRE_LOG_ODDS = 0.0
"""Needed to start tracking."""
KEEP_LOG_ODDS = -1.2
"""Needed to go on."""
PUPIL_BONUS_LOG_ODDS = 1.2
"""Added when two sure pupils lie on the irises, and taken off when they lie elsewhere."""
SCORE_RAMP = 0.3, 0.6
"""A point's scores, as shares of its usual one, between which its trust goes from 0 to 1."""
TEXTURE_RAMP = 0.25, 0.45
"""The same for the texture round it. A hand or a mask is smoother than what it hides."""
LEARNING_SECONDS = 1.5
ACROSS, UP = 1, 1j
# Qualitative: along this axis, these points come in this order on any face.
_ORDERS = [
    (ACROSS, "eye_right_outer iris_right eye_right_inner nose_bridge eye_left_inner iris_left"),
    (ACROSS, "iris_left eye_left_outer"),
    (ACROSS, "brow_right_outer brow_right_inner brow_left_inner brow_left_outer"),
    (ACROSS, "nose_right nose_tip nose_left"),
    (ACROSS, "mouth_right lip_upper_right lip_upper lip_upper_left mouth_left"),
    (ACROSS, "mouth_right lip_lower_right lip_lower lip_lower_left mouth_left"),
    (UP, "lip_lower lip_upper nose_tip nose_bridge"),
    (UP, "eye_right_outer brow_right_outer"),
    (UP, "eye_right_inner brow_right_inner"),
    (UP, "eye_left_inner brow_left_inner"),
    (UP, "eye_left_outer brow_left_outer"),
]
# Quantitative: a line's least and greatest length as a share of this person's usual one, and how
# many degrees it may turn.
_LINES = {
    "eye_right_outer eye_right_inner": (0.7, 1.35, 22),
    "eye_left_inner eye_left_outer": (0.7, 1.35, 22),
    "brow_right_outer brow_right_inner": (0.65, 1.35, 28),
    "brow_left_inner brow_left_outer": (0.65, 1.35, 28),
    "nose_right nose_left": (0.7, 1.4, 16),
    "nose_tip nose_bridge": (0.65, 1.4, 20),
    "mouth_right mouth_left": (0.45, 1.7, 25),
    "lip_upper nose_bridge": (0.7, 1.3, 20),
}
_AXES, _EARLIER, _LATER = (
    np.array(column)
    for column in zip(
        *(
            (axis, ROW[earlier], ROW[later])
            for axis, names in _ORDERS
            for earlier, later in zip(names.split(), names.split()[1:], strict=False)
        ),
        strict=True,
    )
)
_ENDS = np.array([[ROW[name] for name in names.split()] for names in _LINES])
_SHORTEST, _LONGEST, _TURN = np.array(list(_LINES.values())).T
_PARTS = np.array([name.split("_")[0].replace("mouth", "lip") for name in NAMES])
_NEIGHBOURS = np.equal.outer(_PARTS, _PARTS) / np.equal.outer(_PARTS, _PARTS).sum(axis=0)


class FeatureVerifier:
    """Holds the paper's customised face model: where this person's points usually are."""

    def __init__(self, mean: Floats) -> None:
        self._usual = as_complex(mean[:, :2])
        self._usual_scores = np.full(len(mean), 0.5)
        self._usual_detail: Floats | None = None

    def __call__(self, shape: Complexes, scores: Floats, detail: Floats, seconds: float) -> Floats:
        """How far to trust each point, from 0 to 1, given the jet model's `scores`."""
        trust = smoothstep(
            *SCORE_RAMP, scores / np.maximum(self._usual_scores, 0.3)
        ) * ~constraint_violations(shape, self._usual)
        detail = _NEIGHBOURS @ detail
        self._usual_detail = detail if self._usual_detail is None else self._usual_detail
        trust *= smoothstep(*TEXTURE_RAMP, detail / (self._usual_detail + 1e-6))
        # Even a doubted point is learned from a little, or an unusual face would never pass.
        learning = (trust + 0.1) * min(0.5, seconds / LEARNING_SECONDS)
        self._usual = self._usual + (shape - self._usual) * learning
        self._usual_scores += (scores - self._usual_scores) * learning
        self._usual_detail = self._usual_detail + (detail - self._usual_detail) * learning
        return trust


def constraint_violations(shape: Complexes, usual: Complexes) -> Mask:
    """The points to blame: of two that break a rule, the one further from its usual place."""
    disordered = ((shape[_LATER] - shape[_EARLIER]) / _AXES).real <= 0
    change = np.diff(shape[_ENDS])[:, 0] / np.diff(usual[_ENDS])[:, 0]
    strained = (np.abs(change) < _SHORTEST) | (np.abs(change) > _LONGEST)
    strained |= np.abs(np.angle(change, deg=True)) > _TURN
    broken = np.concatenate([np.column_stack([_EARLIER, _LATER])[disordered], _ENDS[strained]])
    further = np.abs(shape[broken] - usual[broken]).argmax(axis=1)
    violating = np.zeros(len(NAMES), bool)
    violating[broken[np.arange(len(broken)), further]] = True
    return violating


def repair_points(points: Complexes, trust: Floats, last_good: Complexes) -> Complexes:
    """Moves untrusted points toward `last_good`, aligned to the trusted ones. All are in pixels."""
    fit = fit_similarity(as_pairs(last_good), as_pairs(points), trust + 1e-3)
    aligned = as_complex(fit.apply(as_pairs(last_good)))
    return np.asarray(aligned + (points - aligned) * trust)
