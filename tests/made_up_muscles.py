"""A face whose muscles do what is known."""

import numpy as np

from shared.muscles.anatomy import MUSCLES, face_from_activations
from shared.pose import Pose


def flexing(time):
    """Each muscle comes and goes at a pace of its own, while the head turns and the eyes blink."""
    paces = np.arange(len(MUSCLES))
    activations = np.maximum(0, 1.6 * np.sin(time * (5 - paces / 5) + 2 * paces) - 0.9)
    blink = float(time % 1 > 0.85)
    eyes = np.array([10 * np.sin(time), 0, blink, blink])
    pose = Pose(15 * np.sin(time), 5 * np.sin(2 * time), 3, 320 + 10 * np.sin(time), 240, 100)
    return face_from_activations(time, activations, eyes, pose, (640, 480))
