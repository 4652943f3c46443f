"""Make sender/trackers/webcam/mean_face.npz: python -m tools.train_mean_face STILLS_FOLDER."""

import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from sender.trackers.webcam.detector import FaceDetector
from sender.trackers.webcam.landmarks import LandmarkNetwork
from sender.trackers.webcam.mean_face import MEAN_FACE_FILE, Y_UP, MeanFace
from sender.trackers.webcam.models import models_folder
from shared.arrays import Floats, Mask, Picture
from shared.mesh import ROW, VERTICES, measured_points
from shared.points import GENERIC_FACE, POINT_COUNT
from tools.london_set import MARKED, people

CORNERS = [33, 133, 362, 263]
SMILE_RIDGE = 0.1


def twin(name: str) -> str:
    return "_".join({"left": "right", "right": "left"}.get(word, word) for word in name.split("_"))


def in_eye_spans(mesh: Floats) -> Floats:
    scaled: Floats = (mesh - mesh[CORNERS].mean(axis=0)) / np.linalg.norm(mesh[33] - mesh[263])
    return scaled


def expressive(mean: Floats) -> Mask:
    """Jaw, lips, brows, lids and irises: the stills' smiles do not show how far these can move."""
    x, y = np.abs(mean[:, 0]), mean[:, 1]
    brows = (y > 0.1) & (y < 0.45) & (x < 0.65)
    lids = (np.abs(x - 0.35) < 0.14) & (y > -0.07) & (y <= 0.1)
    moving: Mask = (y < -0.5) | brows | lids
    return moving


def train(neutral: Floats, smiling: Floats, marks: Floats) -> MeanFace:
    mean = in_eye_spans(np.mean([in_eye_spans(mesh @ Y_UP) for mesh in neutral], axis=0))
    face = MeanFace(
        mean, np.ones(478), np.zeros((len(VERTICES), 3)), np.zeros((478, 2)), np.zeros(())
    )
    for _ in range(3):
        rest = np.array([face.align(mesh)[1] for mesh in neutral])
        grin = np.array([face.align(mesh)[1] for mesh in smiling])
        rigidity = ~expressive(mean) / (((rest - grin) ** 2).sum(axis=2).mean(axis=0) + 2e-4) ** 2
        face = replace(face, rigidity=rigidity / rigidity.max())

    rows = [ROW[name] for name in MARKED]
    bias = np.zeros((len(VERTICES), 3))
    for mesh, marked in zip(neutral, marks, strict=True):
        placement, frontal = face.align(mesh)
        in_space = np.column_stack([marked, measured_points(mesh)[rows, 2]]) @ Y_UP
        bias[rows] += (placement.undo(in_space) - measured_points(frontal)[rows]) / len(neutral)

    # Head space is fixed by the generic face, which is part of the protocol.
    origin = (GENERIC_FACE - (measured_points(mean) + bias)[:POINT_COUNT]).mean(axis=0)
    face, rest, grin = replace(face, mesh=mean + origin), rest + origin, grin + origin

    lower_face = (mean[:, 1] < -0.35) & (mean[:, 1] > -0.95) & (np.abs(mean[:, 0]) < 0.5)
    samples = np.concatenate([rest, grin])[:, lower_face, :2].reshape(2 * len(rest), -1)
    centred = samples - samples.mean(axis=0)
    labels = np.repeat([-0.5, 0.5], len(rest))
    ridge = SMILE_RIDGE * np.eye(centred.shape[1])
    solved = np.linalg.solve(centred.T @ centred + ridge, centred.T @ labels)
    weights = np.zeros((478, 2))
    weights[lower_face] = solved.reshape(-1, 2)
    offset = -(samples[: len(rest)] @ solved).mean()
    return replace(face, bias=bias, smile_weights=weights, smile_offset=np.array(offset))


def main(folder: Path) -> None:
    models = models_folder()
    detector, network = FaceDetector.near(models), LandmarkNetwork(models)

    def mesh_of(picture: Picture) -> Floats:
        return network(picture, network(picture, detector(picture)[0]).crop).mesh

    twins = [list(MARKED).index(twin(name)) for name in MARKED]
    neutral, smiling, marks = [], [], []
    for person in people(folder):
        if person.held_out:
            continue
        # Mirror images double the data and make the mean symmetric.
        neutral += [mesh_of(person.neutral), mesh_of(person.neutral[:, ::-1].copy())]
        smiling += [mesh_of(person.smiling), mesh_of(person.smiling[:, ::-1].copy())]
        marks += [person.marks, person.marks[twins] * (-1, 1) + (person.neutral.shape[1], 0)]
    face = train(np.array(neutral), np.array(smiling), np.array(marks))
    arrays = {name: values.astype(np.float32) for name, values in asdict(face).items()}
    np.savez_compressed(MEAN_FACE_FILE, **arrays)
    print(f"{MEAN_FACE_FILE.name}: trained on {len(neutral) // 2} people")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
