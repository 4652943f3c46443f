"""Cascaded ridge regression from Gabor jets to point updates (Xiong and De la Torre 2013)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sender.trackers.features.exposure import Exposure
from sender.trackers.features.model import FIRST_TRACKING_STAGE, ROW, AlignedFace, JetModel
from shared.arrays import Complexes, Floats
from shared.points import POINT_COUNT
from tools.jets.augmentation import SPAN
from tools.jets.samples import TrainingSample

STAGES = 5
RIDGE = 0.012
"""L2 penalty, per sample."""


def train(samples: Sequence[TrainingSample], rng: np.random.Generator) -> JetModel:
    shapes = np.array([sample.shape for sample in samples])
    spread = np.cov(shapes[:, :, :2].reshape(len(shapes), -1).T)
    model = JetModel(shapes.mean(axis=0), spread, np.zeros(0), np.zeros(0))
    guesses = [from_pupils(model, sample, 0.04, rng) for sample in samples]
    stages = []
    for stage in range(STAGES):
        if stage == FIRST_TRACKING_STAGE:
            for number in range(0, len(samples), 2):
                other = samples[int(rng.integers(len(samples)))]
                guesses[number] = _simulated_previous_frame(samples[number], other, rng)
        descriptions, moves, steps = [], [], []
        for sample, guess in zip(samples, guesses, strict=True):
            face = AlignedFace(Exposure(sample.picture), guess, model.mean)
            descriptions.append(face.describe(face.window.inside(guess)))
            moves.append(((sample.points - guess) / face.window.step).astype(np.complex64))
            steps.append(face.window.step)
        features = np.array(descriptions)
        stages.append(ridge(features, np.array(moves).view(np.float32)))
        made = (features @ stages[-1].T).view(np.complex64) * np.array(steps)[:, None]
        guesses = list(np.array(guesses) + made)
        errors = np.abs(np.array(guesses) - [sample.points for sample in samples])
        print(f"stage {stage}: {100 * errors[:, :POINT_COUNT].mean() / SPAN:.2f}% of the eye span")
    return replace(model, stages=np.array(stages))


def from_pupils(
    model: JetModel, sample: TrainingSample, error: float, rng: np.random.Generator
) -> Complexes:
    pupils = sample.points[[ROW["iris_right"], ROW["iris_left"]]]
    errors = rng.normal(0, error * SPAN * 0.7, (3, 2)).view(complex)[:, 0]
    return model.between_pupils(*(pupils + 0.5 * errors[:2] + errors[2]).tolist())


def _simulated_previous_frame(
    sample: TrainingSample, other: TrainingSample, rng: np.random.Generator
) -> Complexes:
    """The true points, perturbed toward another sample's, shifted, rotated and jittered."""
    slip = (other.points - sample.points) * rng.normal(0, 0.35)
    shift, twist = rng.normal(0, 0.02, (2, 2)).view(complex)[:, 0]
    jitter = rng.normal(0, 0.01 * SPAN, (len(slip), 2)).view(complex)[:, 0]
    return np.asarray(
        sample.points
        + slip
        + jitter
        + SPAN * shift
        + twist * (sample.points - sample.points.mean())
    )


def ridge(features: Floats, targets: Floats) -> Floats:
    """Ridge regression. The last column of `features` is the unpenalised intercept."""
    feature_mean, target_mean = features[:, :-1].mean(axis=0), targets.mean(axis=0)
    centred = features[:, :-1] - feature_mean
    gram = (centred.T @ centred).astype(float) + RIDGE * len(features) * np.eye(len(feature_mean))
    solved = np.linalg.solve(gram, centred.T @ (targets - target_mean))
    return np.vstack([solved, target_mean - feature_mean @ solved]).T.astype(np.float32)
