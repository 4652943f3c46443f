"""Facial motion for when no clip is given: talk, with a smile, a pout and raised brows."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from sender.sources.frame import DEFAULT_FPS
from shared.arrays import smoothstep
from shared.face import FaceState
from shared.shapes.arkit import weights_of
from shared.shapes.to_points import face_from_shapes, pose_from_angles

# Each blend shape's peak weight and period in seconds. The periods differ, to vary the mix.
SHAPES = {
    "jawOpen": (0.6, 0.47),
    "mouthSmile": (0.9, 4.3),
    "mouthPucker": (0.8, 2.9),
    "mouthLeft": (0.4, 7.1),
    "browInnerUp": (0.9, 3.7),
    "browOuterUp": (0.8, 3.7),
    "browDown": (0.7, 6.1),
}
TURN_DEGREES = np.array([14.0, 8.0, 6.0])
"""Amplitudes of yaw, pitch and roll."""
TURN_SECONDS = np.array([5.3, 3.1, 7.7])
"""Their periods."""


def synthetic_motion() -> Iterator[FaceState]:
    """It begins at rest, and never ends."""
    for number in count():
        time = number / DEFAULT_FPS
        fade_in = float(smoothstep(0.3, 0.8, np.array(time)))
        weights = {
            name: fade_in * most * max(0.0, -np.sin(2 * np.pi * time / period)) ** 2
            for name, (most, period) in SHAPES.items()
        }
        weights["jawOpen"] *= 0.65 + 0.35 * np.sin(2.1 * time)
        angles = fade_in * TURN_DEGREES * np.sin(2 * np.pi * time / TURN_SECONDS)
        yield face_from_shapes(time, weights_of(weights), pose_from_angles(*angles.tolist()))
