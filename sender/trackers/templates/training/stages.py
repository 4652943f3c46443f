"""Learning the steps that align a face: show it misplaced, and regress the error on its look."""

import numpy as np
from scipy.linalg import solve

from sender.trackers.templates.alignment import FACE_MASK, RIGID_MASK, align_pose, apply_pose_delta
from sender.trackers.templates.rectification import half_size_detail
from sender.trackers.templates.training.training_set import TrainingSet
from shared.arrays import Floats, Mask

COARSE = np.array([8, 7, 7, 0.08, 0.08, 0.08]), FACE_MASK, 0.25
FINE = np.array([5, 4, 2.5, 0.022, 0.022, 0.025]), RIGID_MASK, 0.06
"""The spread of the errors that a stage mends, the pixels that it reads, and its ridge."""
TRIALS = 2000
SPOILT_SHARE = 0.6


def learn_stages(sitting: TrainingSet, random: np.random.Generator) -> Floats:
    """Also moves the sitting's poses to where these stages put them, as they will in a call."""
    coarse, fine = _stage(sitting, *COARSE, random), _stage(sitting, *FINE, random)
    stages = np.array([coarse, fine, fine], np.float32)
    sitting.poses = [
        align_pose(shot.cut, sitting.surface, stages, pose)
        for shot, pose in zip(sitting.shots, sitting.poses, strict=True)
    ]
    return stages


def _stage(
    sitting: TrainingSet, spread: Floats, read: Mask, ridge: float, random: np.random.Generator
) -> Floats:
    errors = random.normal(size=(TRIALS, 6)) * spread * random.uniform(0.2, 1.3, (TRIALS, 1))
    looks = []
    for number, error in zip(random.integers(len(sitting.shots), size=TRIALS), errors, strict=True):
        pose = apply_pose_delta(sitting.poses[number], error)
        look = half_size_detail(sitting.shots[number].cut.sheet(sitting.surface, pose))
        looks.append((_spoilt(look, random) if random.random() < SPOILT_SHARE else look)[read])
    rows = np.array(looks)
    rows -= (mean := rows.mean(axis=0))
    system = rows.T @ rows + np.float32(ridge * TRIALS) * np.eye(len(mean), dtype=np.float32)
    weights = solve(system, rows.T @ -errors.astype(np.float32), assume_a="pos").T
    stage = np.zeros((6, read.size + 1))
    stage[:, np.flatnonzero(read)], stage[:, -1] = weights, -weights @ mean
    return stage


def _spoilt(look: Floats, random: np.random.Generator) -> Floats:
    """With a patch slipped, as by an expression not seen yet, so that no one part is relied on."""
    top, left, height, width, down, across = random.integers(
        (0, 0, 8, 8, -3, -2), (*np.subtract(look.shape, 6), 20, 26, 4, 3)
    ).tolist()
    patch = slice(top, top + height), slice(left, left + width)
    look[patch] = np.roll(look, (down, across), (0, 1))[patch]
    return look
