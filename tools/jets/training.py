"""Least squares from jets to moves, one stage after another (Xiong and De la Torre 2013)."""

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


def train(samples: Sequence[TrainingSample], chance: np.random.Generator) -> JetModel:
    shapes = np.array([sample.shape for sample in samples])
    spread = np.cov(shapes[:, :, :2].reshape(len(shapes), -1).T)
    model = JetModel(shapes.mean(axis=0), spread, np.zeros(0), np.zeros(0))
    guesses = [from_pupils(model, sample, 0.04, chance) for sample in samples]
    stages = []
    for stage in range(STAGES):
        if stage == FIRST_TRACKING_STAGE:
            for number in range(0, len(samples), 2):
                other = samples[int(chance.integers(len(samples)))]
                guesses[number] = _a_frame_ago(samples[number], other, chance)
        descriptions, moves, steps = [], [], []
        for sample, guess in zip(samples, guesses, strict=True):
            face = AlignedFace(Exposure(sample.picture), guess, model.mean)
            descriptions.append(face.describe(face.window.inside(guess)))
            moves.append(((sample.points - guess) / face.window.step).astype(np.complex64))
            steps.append(face.window.step)
        seen = np.array(descriptions)
        stages.append(ridge(seen, np.array(moves).view(np.float32)))
        made = (seen @ stages[-1].T).view(np.complex64) * np.array(steps)[:, None]
        guesses = list(np.array(guesses) + made)
        misses = np.abs(np.array(guesses) - [sample.points for sample in samples])
        print(f"stage {stage}: {100 * misses[:, :POINT_COUNT].mean() / SPAN:.2f}% of the eye span")
    return replace(model, stages=np.array(stages))


def from_pupils(
    model: JetModel, sample: TrainingSample, error: float, chance: np.random.Generator
) -> Complexes:
    pupils = sample.points[[ROW["iris_right"], ROW["iris_left"]]]
    misses = chance.normal(0, error * SPAN * 0.7, (3, 2)).view(complex)[:, 0]
    return model.between_pupils(*(pupils + 0.5 * misses[:2] + misses[2]).tolist())


def _a_frame_ago(
    sample: TrainingSample, other: TrainingSample, chance: np.random.Generator
) -> Complexes:
    """Near the truth, but with a little of another look and another place."""
    slip = (other.points - sample.points) * chance.normal(0, 0.35)
    shift, twist = chance.normal(0, 0.02, (2, 2)).view(complex)[:, 0]
    jitter = chance.normal(0, 0.01 * SPAN, (len(slip), 2)).view(complex)[:, 0]
    return np.asarray(
        sample.points
        + slip
        + jitter
        + SPAN * shift
        + twist * (sample.points - sample.points.mean())
    )


def ridge(seen: Floats, wanted: Floats) -> Floats:
    """The last column of `seen` is the constant, which is left free."""
    mean_seen, mean_wanted = seen[:, :-1].mean(axis=0), wanted.mean(axis=0)
    centred = seen[:, :-1] - mean_seen
    gram = (centred.T @ centred).astype(float) + RIDGE * len(seen) * np.eye(len(mean_seen))
    solved = np.linalg.solve(gram, centred.T @ (wanted - mean_wanted))
    return np.vstack([solved, mean_wanted - mean_seen @ solved]).T.astype(np.float32)
