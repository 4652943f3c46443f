"""One eye: ten regions on two parabolic lids (section 4.1), and a ball that follows the gaze."""

import numpy as np

from receiver.animation.inference import ring_region
from receiver.animation.rig import FaceRig
from shared.arrays import Floats, clamp, within
from shared.pose import rotation_matrix

REACH = 0.16
"""Eye spans over the skin within which a lid moves other vertices."""
PER_LID = 4
"""Controls on each lid, between the corners."""
UPPER, LOWER = slice(1, PER_LID + 1), slice(PER_LID + 2, None)
CORNER_FREEDOM = 0.25
"""The share of the corners' tracked movement that is kept. Most of it is error from blinks."""
OVERLAP = 0.06
"""The share of the eye's opening by which a shut upper lid overlaps the lower."""
LID_PER_DEGREE = 0.008
"""The share of the opening that the upper lid rises for each degree of upward gaze."""
LID_PER_BROW = 1.6
"""The share of the opening that the upper lid rises for each eye span of brow lift."""
GAZE_LIMITS = np.array([32.0, 20.0])
"""Degrees of yaw and pitch."""


class EyeDeformer:
    def __init__(self, rig: FaceRig, side: int) -> None:
        arcs = rig.lids[side]
        rim = rig.vertices[arcs]
        # V / L of the paper's lid equation: -1 at one corner, 1 at the other.
        along = 2 * (rim[..., 0] - rim[:, :1, 0]) / (rim[:, -1:, 0] - rim[:, :1, 0]) - 1
        knots = np.cos(np.linspace(np.pi, 0, PER_LID + 2))
        self.region = ring_region(arcs, along, np.stack([knots, knots]), REACH)
        self._rest = rig.vertices[self.region.controls]
        self._along = np.interp(self._rest[:, 0], rim[0, [0, -1], 0], [-1, 1])
        chord = rim[:, :1, 1] + (rim[:, -1:, 1] - rim[:, :1, 1]) * (along + 1) / 2
        parabola = 1 - along**2
        # h1 and -h2: the heights of the parabolas that fit the lids at rest.
        self._heights = ((rim[..., 1] - chord) * parabola).sum(axis=1) / (parabola**2).sum(axis=1)
        self.centre = rig.eye_centres[side]
        self.ball = rig.eyeballs[side]
        self._ball_at_rest = rig.vertices[self.ball] - self.centre

    def controls(
        self, corners: Floats, closure: float, gaze: Floats, brow: float, smile: float
    ) -> Floats:
        """Movements of the ten controls, given those of the right and left corner."""
        upper, lower = self._heights
        opening = upper - lower
        widening = clamp(LID_PER_DEGREE * gaze[1] + LID_PER_BROW * max(brow, 0), -0.1, 0.18)
        # A smile narrows the eye from below; a blink closes it from above.
        meeting = lower + opening * (0.15 + 0.35 * smile)
        top = upper + widening * opening
        rise = np.zeros(len(self._rest))
        rise[UPPER] = top + (meeting - OVERLAP * opening - top) * closure - upper
        rise[LOWER] = (meeting - lower) * max(closure, 0.5 * smile)

        moves = np.zeros_like(self._rest)
        share = (self._along[:, None] + 1) / 2
        moves[:, :2] = CORNER_FREEDOM * (corners[0] * (1 - share) + corners[1] * share)
        moves[:, 1] += rise * (1 - self._along**2)  # W = h (1 - (V / L)²)
        # Each control keeps its distance from the eye's centre, so the lid slides over the ball.
        before = self._rest - self.centre
        after = before + moves
        depth = np.sqrt(np.maximum((before**2).sum(axis=1) - (after[:, :2] ** 2).sum(axis=1), 0))
        moves[:, 2] = (depth - before[:, 2]) * (np.abs(self._along) < 1)
        return moves

    def turned_ball(self, gaze: Floats) -> Floats:
        yaw, pitch = within(gaze, 0.0, GAZE_LIMITS).tolist()
        return np.asarray(self._ball_at_rest @ rotation_matrix(yaw, pitch, 0.0).T + self.centre)
