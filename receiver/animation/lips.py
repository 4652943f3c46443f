"""The eight lip regions of figure 5 of Wei et al. (2004), each with an outer and inner control."""

import numpy as np

from receiver.animation.inference import InferenceRegion, ring_region
from receiver.animation.rig import FaceRig
from shared.arrays import Floats, clamp, within
from shared.points import MOUTH

REACH = 0.5
"""Eye spans over the skin within which the lips move other vertices."""
# The mouth's eight points in ring order: right corner, upper lip, left corner, lower lip.
RING = np.array([0, 1, 2, 3, 4, 7, 6, 5])
UPPER, LOWER = slice(1, 4), slice(5, 8)
KEY_CONTROLS = np.array([0, 4, 10, 14])
"""The right and left corner, and the middles of the upper and lower inner lip."""
THICKNESS_PROFILE = np.array([0.7, 1.0, 0.7])
"""The lips' thickness at the right, middle and left controls, as a share of the middle's."""
NARROWEST = np.array([0.62, 1.0, 0.62])
"""The least gap at those controls, as a share of the middle's."""
ROUNDEST = np.array([0.92, 1.0, 0.92])
"""The greatest gap at those controls, as a share of the middle's."""
UPPER_SHARE = 0.4
"""The upper lip's part in a change of the lips' thickness."""
THINNEST = -0.35
"""The greatest loss of lip thickness, as a share of the thickness at rest."""
THICKEST = 0.15
"""The greatest gain, likewise."""
ARCH = 1.3
"""Curvature of the dental arch, per eye span: the lips' depth falls by this times x squared."""


class LipDeformer:
    def __init__(self, rig: FaceRig) -> None:
        x = rig.vertices[:, 0]
        outer = rig.points[MOUTH][RING]
        knots = places_by_angle(x[np.stack([outer[:5], outer[[0, 5, 6, 7, 4]]])])
        outside, inside = (
            ring_region(arcs, places_by_angle(x[arcs]), knots, REACH)
            for arcs in (rig.lips_outside, rig.lips_inside)
        )
        apart = np.zeros_like(outside.weights), np.zeros_like(inside.weights)
        self.region = InferenceRegion(
            np.concatenate([outside.vertices, inside.vertices]),
            np.block([[outside.weights, apart[0]], [apart[1], inside.weights]]),
            np.concatenate([outside.controls, inside.controls]),
            REACH,
        )
        self._x = x[self.region.controls]
        self._thickness = float(rig.vertices[outer[2], 1] - rig.vertices[outer[6], 1])

    def controls(self, offsets: Floats, gap: float) -> Floats:
        """Movements of the outer ring and then the inner, for the 22 `offsets`.

        Lips thin in a smile and swell in a pout, so their border alone cannot say whether they
        touch. The inner ring opens by exactly `gap`, and the lips' thickness takes up the rest.
        """
        outer = _clamp_outliers(offsets[MOUTH][RING])
        parting = outer[UPPER, 1] - outer[LOWER, 1]
        gap = min(gap, max(parting[1], 0.0) + 0.7 * self._thickness)
        swelling = (parting[1] - gap) * THICKNESS_PROFILE
        gaps = np.minimum(np.maximum(parting - swelling, gap * NARROWEST), gap * ROUNDEST)
        swelling = parting - gaps
        inner = outer.copy()
        inner[UPPER, 1] -= UPPER_SHARE * swelling
        inner[LOWER, 1] += (1 - UPPER_SHARE) * swelling
        thickness = self._thickness * THICKNESS_PROFILE
        swelling = np.minimum(np.maximum(swelling, THINNEST * thickness), THICKEST * thickness)
        outer[UPPER, 1] = inner[UPPER, 1] + UPPER_SHARE * swelling
        outer[LOWER, 1] = inner[LOWER, 1] - (1 - UPPER_SHARE) * swelling
        moves = np.concatenate([outer, inner])
        return np.column_stack([moves, ARCH * (self._x**2 - (self._x + moves[:, 0]) ** 2)])


def _clamp_outliers(moves: Floats) -> Floats:
    """Holds each lip point near its neighbours, since one that strays is mistracked."""
    corners, middles = moves[0:5:4].copy(), moves[2::4].copy()
    middles[0, 1] = max(middles[0, 1], -0.12)
    middles[1, 1] = min(middles[1, 1], middles[0, 1] + 0.08)
    centre_x, centre_y = ((corners[0] + corners[1]) / 2).tolist()
    middle_y = float(middles[0, 1] + middles[1, 1]) / 2
    corners[:, 1] = within(corners[:, 1], clamp(centre_y, middle_y - 0.14, middle_y + 0.14), 0.06)
    middles[:, 0] = within(middles[:, 0], centre_x, 0.06)
    between = corners + (middles[:, None] - corners) * (0.33, 0.7)
    upper, lower = within(moves[1::2].reshape(2, 2, 2), between, np.array([0.02, 0.045]))
    return np.array(
        [corners[0], upper[0], middles[0], upper[1], corners[1], lower[0], middles[1], lower[1]]
    )


def places_by_angle(x: Floats) -> Floats:
    """Places along each arc by angle rather than by x, so that an open mouth has round corners."""
    across = (x - x[:, :1]) / (x[:, -1:] - x[:, :1])
    return np.arccos(np.clip(1 - 2 * across, -1, 1))
