"""Trains the linear pose predictors: ridge regression of pose errors on the face's pixels."""

import numpy as np
from scipy.linalg import solve

from sender.trackers.templates.alignment import FACE_MASK, RIGID_MASK, align_pose, apply_pose_delta
from sender.trackers.templates.rectification import half_size_detail
from sender.trackers.templates.training.training_set import TrainingSet
from shared.arrays import Floats, Mask

COARSE = np.array([8, 7, 7, 0.08, 0.08, 0.08]), FACE_MASK, 0.25
FINE = np.array([5, 4, 2.5, 0.022, 0.022, 0.025]), RIGID_MASK, 0.06
"""Standard deviations of the errors that a stage corrects, its pixel mask, and its ridge.

The errors are three angles in degrees, x and y in eye spans, and the logarithm of scale.
"""
TRIALS = 2000
PERTURBED_SHARE = 0.6
"""Of the training samples, those with a patch displaced."""


def learn_stages(training: TrainingSet, random: np.random.Generator) -> Floats:
    """Also moves the training poses to where these stages put them, as they will in a call."""
    coarse, fine = _stage(training, *COARSE, random), _stage(training, *FINE, random)
    stages = np.array([coarse, fine, fine], np.float32)
    training.poses = [
        align_pose(frame.cut, training.surface, stages, pose)
        for frame, pose in zip(training.shots, training.poses, strict=True)
    ]
    return stages


def _stage(
    training: TrainingSet, spread: Floats, read: Mask, ridge: float, random: np.random.Generator
) -> Floats:
    errors = random.normal(size=(TRIALS, 6)) * spread * random.uniform(0.2, 1.3, (TRIALS, 1))
    samples = []
    for number, error in zip(
        random.integers(len(training.shots), size=TRIALS), errors, strict=True
    ):
        pose = apply_pose_delta(training.poses[number], error)
        sample = half_size_detail(training.shots[number].cut.rectified(training.surface, pose))
        samples.append(
            (_perturbed(sample, random) if random.random() < PERTURBED_SHARE else sample)[read]
        )
    rows = np.array(samples)
    rows -= (mean := rows.mean(axis=0))
    system = rows.T @ rows + np.float32(ridge * TRIALS) * np.eye(len(mean), dtype=np.float32)
    weights = solve(system, rows.T @ -errors.astype(np.float32), assume_a="pos").T
    stage = np.zeros((6, read.size + 1))
    stage[:, np.flatnonzero(read)], stage[:, -1] = weights, -weights @ mean
    return stage


def _perturbed(sample: Floats, random: np.random.Generator) -> Floats:
    """With a random patch displaced, as by an unseen expression, so that no part is relied on."""
    top, left, height, width, down, across = random.integers(
        (0, 0, 8, 8, -3, -2), (*np.subtract(sample.shape, 6), 20, 26, 4, 3)
    ).tolist()
    patch = slice(top, top + height), slice(left, left + width)
    sample[patch] = np.roll(sample, (down, across), (0, 1))[patch]
    return sample
