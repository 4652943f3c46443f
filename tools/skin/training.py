"""The skin colours, the eigenfaces and the eye template, from portraits and samples."""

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

COMPONENTS, OTHERS_EACH = 100, 60
PLANES, STEPS, BATCH, RATE, DECAY = 96, 12_000, 256, 0.05, 2e-4
BLUR = 0.3
"""Noise on the coordinates, so that the fence does not hug the few people who sat."""
CASTS, CAST_SPREAD = 40, 0.07
"""The portraits share one white light. Each is also seen under others, by gains of this spread."""
USUAL = 0.05
"""A colour that is this common, beside the commonest, counts wholly as skin."""


def skin_table(people: Sequence[LondonSetSubject], chance: np.random.Generator) -> Floats:
    """Each person has the same say, whatever their colour."""
    counts = np.zeros((BINS, BINS))
    for person in people:
        marks = dict(zip(MARKED, person.marks.astype(int), strict=True))
        (left, top), (right, _) = marks["eye_right_outer"], marks["eye_left_outer"]
        cheeks = person.neutral[top + (right - left) // 6 : marks["lip_upper"][1] : 3, left:right:3]
        for gains in np.exp(chance.normal(0, CAST_SPREAD, (CASTS, 3))):
            hues, tints, _ = hue_and_tint(cheeks * gains)
            np.add.at(counts, (hues, tints), 1 / hues.size)
    smooth = gaussian_filter(counts, 0.7, mode="wrap")
    return np.asarray(np.minimum(smooth / (USUAL * smooth.max()), 1))


def face_templates(
    samples: Sequence[TrainingSample], chance: np.random.Generator
) -> tuple[Floats, ...]:
    """The eigenfaces, and the planes that tell faces from what else the average face fits."""
    faces = np.array(
        [_face_window(each, chance) for each in 3 * [*samples] if not each.hidden.any()]
    )
    mirrored = faces.reshape(-1, eigenfaces.HEIGHT, eigenfaces.WIDTH)[..., ::-1]
    faces = np.concatenate([faces, mirrored.reshape(faces.shape)])
    average = unit(faces.mean(axis=0))
    rest = faces - np.outer(faces @ average, average)
    basis = np.vstack([average, np.linalg.eigh(rest.T @ rest)[1].T[::-1][:COMPONENTS]])
    faces = faces[faces @ average > eigenfaces.LEAST_CORRELATION]  # the detector sees no others
    others = np.concatenate([_other_windows(each, average, chance) for each in samples])
    seen = eigenfaces.in_face_space(np.concatenate([faces, others]), basis)
    return basis, *_fence(seen, np.arange(len(seen)) < len(faces), chance)


def _fence(seen: Floats, is_face: Mask, chance: np.random.Generator) -> tuple[Floats, Floats]:
    """Logistic regression with one hidden layer, by gradient descent with momentum."""
    planes = 0.1 * chance.standard_normal((seen.shape[1], PLANES), np.float32)
    weights = 0.1 * chance.standard_normal(PLANES, np.float32)
    speeds = np.zeros_like(planes), np.zeros_like(weights)
    for rate in np.linspace(RATE, 0, STEPS).tolist():
        batch = chance.integers(len(seen), size=BATCH)
        places = seen[batch]
        places[:, :-2] += BLUR * chance.standard_normal(places[:, :-2].shape, np.float32)
        beyond = np.maximum(places @ planes, 0)
        misses = (expit(beyond @ weights) - is_face[batch]) / BATCH
        slopes = places.T @ (np.outer(misses, weights) * (beyond > 0)), misses @ beyond
        for values, speed, slope in zip((planes, weights), speeds, slopes, strict=True):
            speed += slope + DECAY * values - 0.1 * speed
            values -= rate * speed
    return planes, weights


def _face_window(sample: TrainingSample, chance: np.random.Generator) -> Floats:
    """As far out of place and size as the detector's grid may leave it."""
    step = SPAN / eigenfaces.SPAN * np.exp(chance.uniform(-0.1, 0.1) + 0.08j * chance.normal())
    border = 8
    place = eigenfaces.BETWEEN_EYES + border * (1 + 1j) + complex(*chance.uniform(-0.6, 0.6, 2))
    size = eigenfaces.WIDTH + 2 * border, eigenfaces.HEIGHT + 2 * border
    window = SamplingWindow(sample.points[EYE_CORNERS].mean() - step * place, step, size)
    even = eigenfaces.normalise_contrast(Exposure(sample.picture).cut(window))
    return unit(even[border:-border, border:-border].ravel())


def _other_windows(sample: TrainingSample, average: Floats, chance: np.random.Generator) -> Floats:
    """In clutter, or among the parts of a face that is too large for the window."""
    cluttered = chance.random() < 0.7
    picture = clutter(sample.picture, chance) if cluttered else sample.picture
    side = int(SIZE[0] / (chance.uniform(2, 5) if cluttered else chance.uniform(2, 4)))
    small = cv2.resize(picture, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32)
    windows = eigenfaces.likely_windows(eigenfaces.normalise_contrast(small), average)[1]
    return chance.permutation(windows)[:OTHERS_EACH]


def eye_template(samples: Sequence[TrainingSample], chance: np.random.Generator) -> Floats:
    """The opening, and the iris's place from the middle of the corners, which are a little off."""
    descriptions, answers = [], []
    for sample in 2 * [each for each in samples if not each.hidden[:10].any()]:
        misses = chance.normal(0, 0.022 * SPAN, (len(sample.points), 2)).view(complex)[:, 0]
        windows = eye_patches.eye_windows(sample.points + misses, SPAN * chance.normal(1, 0.05))
        descriptions.append(eye_patches.describe(Exposure(sample.picture), windows))
        middles = sample.shape[EYE_CORNERS, :2].reshape(2, 2, 2).mean(axis=1)
        irises = (sample.shape[IRISES, :2] - middles) * [[1, 1], [-1, 1]]
        answers.append(np.column_stack([eye_openings(sample.shape), irises]))
    return ridge(np.concatenate(descriptions), np.concatenate(answers).astype(np.float32))
