"""The jaw as a rigid object that turns about an axis near the ears: section 5.2."""

import numpy as np
from scipy.spatial.transform import Rotation

from receiver.animation.rig import SHAPE_NAMES, FaceRig
from shared.arrays import Floats, clamp
from shared.rigid import fit_similarity

WIDEST = 1.6
"""Multiples of the rig's `jaw_open` shape."""
FURTHEST_ASIDE = 0.8
"""Multiples of the rig's `jaw_left` shape."""


class Jaw:
    """The hinge and the skinning weights are fitted to the rig's `jaw_open` shape."""

    def __init__(self, rig: FaceRig, tip: int) -> None:
        opened, self._aside = (rig.shapes[SHAPE_NAMES.index(n)] for n in ("jaw_open", "jaw_left"))
        travel = np.linalg.norm(opened, axis=1)
        is_teeth = travel > 0.3 * travel[tip]
        is_teeth[rig.skin] = False
        teeth = rig.vertices[is_teeth].astype(float)
        fit = fit_similarity(teeth, teeth + opened[is_teeth], np.ones(len(teeth)))
        self._turn = Rotation.from_matrix(fit.rotation).as_rotvec()
        # The hinge is what the turn leaves in place. Any slide along it is left out.
        middle, slide = teeth.mean(axis=0), opened[is_teeth].mean(axis=0)
        hinge = middle + np.linalg.lstsq(np.eye(3) - fit.rotation, slide, rcond=1e-3)[0]
        arms = rig.vertices - hinge
        rigid = arms @ (fit.rotation - np.eye(3)).T
        shares = (opened * rigid).sum(axis=1) / ((rigid**2).sum(axis=1) + 1e-9)
        shares = np.where(is_teeth, 1.0, np.clip(shares, 0, 1))
        self._arms = (arms * shares[:, None]).astype(np.float32)
        self._drop, self._swing = float((shares * rigid[:, 1])[tip]), float(self._aside[tip, 0])

    def moves(self, tip: Floats) -> Floats:
        """Each vertex's offset for the chin's offset `tip`. The jaw closes only as far as rest."""
        opened = clamp(float(tip[1]) / self._drop, 0.0, WIDEST)
        aside = clamp(float(tip[0]) / self._swing, -FURTHEST_ASIDE, FURTHEST_ASIDE)
        turn = Rotation.from_rotvec(self._turn * opened).as_matrix() - np.eye(3)
        return np.asarray(self._arms @ turn.T.astype(np.float32) + aside * self._aside)
