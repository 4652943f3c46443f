"""Trains the skin-colour histogram, the eigenface classifier and the eye regressor."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import expit

from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.skin import eye_patches
from sender.trackers.skin.detection import eigenfaces
from sender.trackers.skin.detection.colour import BINS, hue_and_tint
from shared.arrays import Floats, Mask, unit
from shared.mesh import eye_openings
from shared.points import EYE_CORNERS, IRISES
from tools.jets.augmentation import SIZE, SPAN
from tools.jets.clutter import clutter
from tools.jets.samples import TrainingSample
from tools.jets.training import ridge
from tools.london_set import MARKED, LondonSetSubject

COMPONENTS = 100
"""Eigenfaces kept."""
NEGATIVES_PER_SAMPLE = 60
HIDDEN_UNITS = 96
STEPS = 12_000
BATCH = 256
LEARNING_RATE = 0.05
WEIGHT_DECAY = 2e-4
INPUT_NOISE = 0.3
"""Standard deviation of noise on the features, against overfitting to so few people."""
COLOUR_CASTS = 40
CAST_LOG_SIGMA = 0.07
"""The portraits share one white light, so each gets random channel gains of this spread."""
SKIN_SATURATION_SHARE = 0.05
"""A colour with this share of the histogram's peak gets a skin likelihood of 1."""


def skin_table(people: Sequence[LondonSetSubject], rng: np.random.Generator) -> Floats:
    """A histogram of cheek colours, in which every person has the same weight."""
    counts = np.zeros((BINS, BINS))
    for person in people:
        marks = dict(zip(MARKED, person.marks.astype(int), strict=True))
        (left, top), (right, _) = marks["eye_right_outer"], marks["eye_left_outer"]
        cheeks = person.neutral[top + (right - left) // 6 : marks["lip_upper"][1] : 3, left:right:3]
        for gains in np.exp(rng.normal(0, CAST_LOG_SIGMA, (COLOUR_CASTS, 3))):
            hues, tints, _ = hue_and_tint(cheeks * gains)
            np.add.at(counts, (hues, tints), 1 / hues.size)
    smooth = gaussian_filter(counts, 0.7, mode="wrap")
    return np.asarray(np.minimum(smooth / (SKIN_SATURATION_SHARE * smooth.max()), 1))


def face_templates(
    samples: Sequence[TrainingSample], rng: np.random.Generator
) -> tuple[Floats, ...]:
    """The eigenfaces, and a classifier for windows that correlate with the average face."""
    faces = np.array([_face_window(each, rng) for each in 3 * [*samples] if not each.hidden.any()])
    mirrored = faces.reshape(-1, eigenfaces.HEIGHT, eigenfaces.WIDTH)[..., ::-1]
    faces = np.concatenate([faces, mirrored.reshape(faces.shape)])
    average = unit(faces.mean(axis=0))
    rest = faces - np.outer(faces @ average, average)
    basis = np.vstack([average, np.linalg.eigh(rest.T @ rest)[1].T[::-1][:COMPONENTS]])
    faces = faces[faces @ average > eigenfaces.LEAST_CORRELATION]  # the detector sees no others
    negatives = np.concatenate([_negative_windows(each, average, rng) for each in samples])
    features = eigenfaces.in_face_space(np.concatenate([faces, negatives]), basis)
    return basis, *_train_classifier(features, np.arange(len(features)) < len(faces), rng)


def _train_classifier(
    features: Floats, is_face: Mask, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Logistic regression with one hidden layer, by gradient descent with momentum."""
    planes = 0.1 * rng.standard_normal((features.shape[1], HIDDEN_UNITS), np.float32)
    weights = 0.1 * rng.standard_normal(HIDDEN_UNITS, np.float32)
    velocities = np.zeros_like(planes), np.zeros_like(weights)
    for rate in np.linspace(LEARNING_RATE, 0, STEPS).tolist():
        batch = rng.integers(len(features), size=BATCH)
        places = features[batch]
        places[:, :-2] += INPUT_NOISE * rng.standard_normal(places[:, :-2].shape, np.float32)
        activations = np.maximum(places @ planes, 0)
        errors = (expit(activations @ weights) - is_face[batch]) / BATCH
        gradients = places.T @ (np.outer(errors, weights) * (activations > 0)), errors @ activations
        for values, velocity, gradient in zip(
            (planes, weights), velocities, gradients, strict=True
        ):
            velocity += gradient + WEIGHT_DECAY * values - 0.1 * velocity
            values -= rate * velocity
    return planes, weights


def _face_window(sample: TrainingSample, rng: np.random.Generator) -> Floats:
    """A positive example, misaligned by as much as the detector's grid may leave it."""
    step = SPAN / eigenfaces.SPAN * np.exp(rng.uniform(-0.1, 0.1) + 0.08j * rng.normal())
    border = 8
    place = eigenfaces.BETWEEN_EYES + border * (1 + 1j) + complex(*rng.uniform(-0.6, 0.6, 2))
    size = eigenfaces.WIDTH + 2 * border, eigenfaces.HEIGHT + 2 * border
    window = SamplingWindow(sample.points[EYE_CORNERS].mean() - step * place, step, size)
    even = eigenfaces.normalise_contrast(Exposure(sample.picture).cut(window))
    return unit(even[border:-border, border:-border].ravel())


def _negative_windows(sample: TrainingSample, average: Floats, rng: np.random.Generator) -> Floats:
    """From clutter, or from parts of a face that is too large for the window."""
    cluttered = rng.random() < 0.7
    picture = clutter(sample.picture, rng) if cluttered else sample.picture
    side = int(SIZE[0] / (rng.uniform(2, 5) if cluttered else rng.uniform(2, 4)))
    small = cv2.resize(picture, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32)
    windows = eigenfaces.likely_windows(eigenfaces.normalise_contrast(small), average)[1]
    return rng.permutation(windows)[:NEGATIVES_PER_SAMPLE]


def eye_template(samples: Sequence[TrainingSample], rng: np.random.Generator) -> Floats:
    """Regresses eye opening and iris offset from patches placed with simulated point error."""
    descriptions, answers = [], []
    for sample in 2 * [each for each in samples if not each.hidden[:10].any()]:
        errors = rng.normal(0, 0.022 * SPAN, (len(sample.points), 2)).view(complex)[:, 0]
        windows = eye_patches.eye_windows(sample.points + errors, SPAN * rng.normal(1, 0.05))
        descriptions.append(eye_patches.describe(Exposure(sample.picture), windows))
        middles = sample.shape[EYE_CORNERS, :2].reshape(2, 2, 2).mean(axis=1)
        irises = (sample.shape[IRISES, :2] - middles) * [[1, 1], [-1, 1]]
        answers.append(np.column_stack([eye_openings(sample.shape), irises]))
    return ridge(np.concatenate(descriptions), np.concatenate(answers).astype(np.float32))
