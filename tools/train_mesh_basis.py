"""Make shared/mesh_basis.npz: python -m tools.train_mesh_basis STILLS_FOLDER ANNY_WHEEL.

The basis must span the landmark network's output, so it is learned by weighted PCA of that
output: on portraits for how faces differ, and on the built-in head for how they move. The file is
part of the protocol: a new one belongs to a new kind of frame, and must not replace it.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from receiver.animation.parameters import AnimationParameters
from receiver.avatars.head import Head
from receiver.renderers.software import SoftwareRenderer
from sender.trackers.webcam.detector import FaceDetector
from sender.trackers.webcam.landmarks import LandmarkNetwork
from sender.trackers.webcam.mean_face import mean_face
from sender.trackers.webcam.models import models_folder
from sender.trackers.webcam.subject_tracking import ACQUIRE_LOG_ODDS
from shared.arrays import Floats, Picture
from shared.mesh import VERTEX_COUNT
from shared.mesh_basis import BASIS_FILE, MODES, STORED_UNIT, importance
from shared.points import MOUTH, POINT
from tools.head.makehuman import MakeHuman
from tools.head.skin import Skin
from tools.london_set import people

GRIMACES = 3000
SIDED_UNITS = "browDown browOuterUp cheekSquint eyeSquint eyeWide noseSneer mouthDimple mouthFrown"
SIDED_UNITS += " mouthLowerDown mouthPress mouthSmile mouthStretch mouthUpperUp"
UNPAIRED_UNITS = "browInnerUp cheekPuff mouthFunnel mouthLeft mouthRight mouthPucker mouthRollLower"
UNPAIRED_UNITS += " mouthRollUpper mouthShrugLower mouthShrugUpper"
IDENTITY_WEIGHT = 0.15
"""Low, so that expression orders the modes: identity is sent only once."""
SMILE_WEIGHT = 0.2
PRIOR_SIGMA_SPANS = 0.002
PRIOR_LENGTH_SPANS = 0.25
"""A smooth Gaussian prior, of this length and sigma, covers movements that the data lacks."""


class MeshExtractor:
    def __init__(self) -> None:
        models = models_folder()
        self._detector, self._network = FaceDetector.near(models), LandmarkNetwork(models)

    def __call__(self, picture: Picture) -> Floats | None:
        crops = self._detector(picture)
        if not crops:
            return None
        face = self._network(picture, self._network(picture, crops[0]).crop)
        return mean_face().align(face.mesh)[1] if face.presence > ACQUIRE_LOG_ODDS else None


def grimaces(wheel: Path) -> Iterator[Picture]:
    human, head, renderer = MakeHuman(wheel), Head(), SoftwareRenderer()
    skin = Skin(human)
    span = 2 * skin.vertices[skin.lids[1, 0, -1], 0]
    sided = [[name + side for side in ("Left", "Right")] for name in SIDED_UNITS.split()]
    pairs = np.array([[human.unit(name)[skin.used] / span for name in pair] for pair in sided])
    unpaired = np.array([human.unit(name)[skin.used] / span for name in UNPAIRED_UNITS.split()])
    rng = np.random.default_rng(0)

    def sometimes(share: float, count: int = 1) -> Floats:
        return rng.random(count) * (rng.random(count) < share)

    def mostly_even(strengths: Floats) -> Floats:
        uneven = rng.random((len(strengths), 2)) < 0.1
        return np.asarray(strengths[:, None] * ~uneven)

    for _ in range(GRIMACES):
        gap, offsets = float(0.45 * sometimes(0.7)[0] ** 2), np.zeros((22, 2))
        offsets[POINT["lip_lower_left"] :, 1] = -gap * np.array([0.8, 1.0, 0.8])
        offsets[[POINT["mouth_left"], POINT["mouth_right"]], 1] = -0.4 * gap
        offsets[MOUTH, 0] += rng.normal(0, 0.06) * sometimes(0.3)
        parameters = AnimationParameters(
            offsets=offsets,
            angles=rng.normal(0, (13, 9, 4)),
            gaze=rng.normal(0, (14, 7)),
            closure=np.minimum(1, 1.3 * mostly_even(sometimes(0.4))[0]),
            lip_gap=gap,
        )
        frontal = head.deformer.express(parameters)
        frontal[: len(skin.used)] += np.tensordot(mostly_even(sometimes(0.2, len(pairs))), pairs, 2)
        frontal[: len(skin.used)] += np.tensordot(sometimes(0.14, len(unpaired)), unpaired, 1)
        yield renderer.draw(head.posed(frontal, parameters), (320, 320))


def train(resting: Floats, smiling: Floats, moving: Floats) -> Floats:
    """Modes × 478 × 3."""
    mean = mean_face().mesh
    parts = [
        (1.0, moving - moving.mean(axis=0)),
        (SMILE_WEIGHT, smiling - resting),
        (IDENTITY_WEIGHT, np.concatenate([resting, smiling]) - mean),
    ]
    samples = np.concatenate([each * np.sqrt(weight / len(each)) for weight, each in parts])
    scales = np.repeat(importance(), 2)
    flat = samples[:, :, :2].reshape(len(samples), -1) * scales
    apart = np.linalg.norm(mean[:, None] - mean, axis=2) / PRIOR_LENGTH_SPANS
    smooth = np.kron(PRIOR_SIGMA_SPANS**2 * np.exp(-(apart**2) / 2), np.eye(2))
    covariance = flat.T @ flat + smooth * np.outer(scales, scales)
    variances, vectors = np.linalg.eigh(covariance)
    variances, vectors = variances[: -MODES - 1 : -1], vectors[:, : -MODES - 1 : -1]
    # The ridge keeps a rare mode from fitting its depth to noise.
    depth = (flat @ vectors).T @ samples[:, :, 2] / (variances[:, None] + 0.003)
    return np.dstack([(vectors.T / scales).reshape(MODES, VERTEX_COUNT, 2), depth])


def main(stills: Path, wheel: Path) -> None:
    read, resting, smiling = MeshExtractor(), [], []
    for person in people(stills):
        for flip in () if person.held_out else (1, -1):
            resting.append(read(person.neutral[:, ::flip].copy()))
            smiling.append(read(person.smiling[:, ::flip].copy()))
    moving = [mesh for picture in grimaces(wheel) if (mesh := read(picture)) is not None]
    modes = train(np.array(resting), np.array(smiling), np.array(moving))
    arrays = {"mean": mean_face().mesh, "modes": modes, "bias": mean_face().bias}
    stored = {name: np.rint(each / STORED_UNIT).astype(np.int16) for name, each in arrays.items()}
    np.savez_compressed(BASIS_FILE, allow_pickle=False, **stored)
    print(f"{BASIS_FILE.name}: {len(resting) // 2} people and {len(moving)} grimaces")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
