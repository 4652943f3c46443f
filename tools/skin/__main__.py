"""Make tables.npz and points.npz in sender/trackers/skin: python -m tools.skin STILLS_FOLDER."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from sender.enrolment.segmentation import PersonSegmenter
from sender.trackers.features.model import JetModel
from sender.trackers.skin.tables import POINTS_FILE, TABLES_FILE
from sender.trackers.webcam.models import models_folder
from tools.jets.portraits import AnimatedPortrait
from tools.jets.samples import TrainingSample
from tools.london_set import LondonSetSubject, people
from tools.skin.points import blend_with_infrared, train_point_model
from tools.skin.samples import samples
from tools.skin.training import eye_template, face_templates, skin_table

SAMPLES = 6000


def write_tables(subjects: Sequence[LondonSetSubject], pictures: Sequence[TrainingSample]) -> None:
    rng = np.random.default_rng(1)
    eigenfaces, face_planes, face_weights = face_templates(pictures, rng)
    np.savez_compressed(
        TABLES_FILE,
        skin=skin_table(subjects, rng).astype(np.float16),
        eigenfaces=eigenfaces.astype(np.float16),
        face_planes=face_planes.astype(np.float16),
        face_weights=face_weights.astype(np.float32),
        eye_weights=eye_template(pictures, rng),
    )


def write_points(model: JetModel) -> None:
    arrays = {
        name: values.astype(np.float16 if name in ("stages", "trust") else np.float32)
        for name, values in asdict(model).items()
    }
    np.savez_compressed(POINTS_FILE, allow_pickle=False, **arrays)


def main(stills: Path) -> None:
    segmenter, subjects = (
        PersonSegmenter(models_folder()),
        [each for each in people(stills) if not each.held_out],
    )
    portraits = [
        AnimatedPortrait(picture, segmenter)
        for each in subjects
        for picture in (each.neutral, each.smiling)
    ]
    pictures = list(samples(portraits, SAMPLES, np.random.default_rng(0)))
    write_tables(subjects, pictures)
    write_points(blend_with_infrared(train_point_model(pictures, np.random.default_rng(2))))
    print(f"{SAMPLES} pictures of {len(subjects)} people")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
