"""Make tables.npz and points.npz in sender/skin: python -m tools.skin STILLS_FOLDER."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from sender.enrolment.cutting import Cutter
from sender.features.model import JetModel
from sender.skin.tables import POINTS_FILE, TABLES_FILE
from sender.webcam.models import models_folder
from tools.jets.samples import Sample
from tools.jets.sitters import Sitter
from tools.london_set import Person, people
from tools.skin.points import blended, learned
from tools.skin.samples import samples
from tools.skin.training import eye_template, face_templates, skin_table

SAMPLES = 6000


def write_tables(known: Sequence[Person], pictures: Sequence[Sample]) -> None:
    chance = np.random.default_rng(1)
    eigenfaces, face_planes, face_weights = face_templates(pictures, chance)
    np.savez_compressed(
        TABLES_FILE,
        skin=skin_table(known, chance).astype(np.float16),
        eigenfaces=eigenfaces.astype(np.float16),
        face_planes=face_planes.astype(np.float16),
        face_weights=face_weights.astype(np.float32),
        eye_weights=eye_template(pictures, chance),
    )


def write_points(model: JetModel) -> None:
    arrays = {
        name: values.astype(np.float16 if name in ("stages", "trust") else np.float32)
        for name, values in asdict(model).items()
    }
    np.savez_compressed(POINTS_FILE, allow_pickle=False, **arrays)


def main(stills: Path) -> None:
    cutter, known = Cutter(models_folder()), [each for each in people(stills) if not each.held_out]
    sitters = [Sitter(look, cutter) for each in known for look in (each.neutral, each.smiling)]
    pictures = list(samples(sitters, SAMPLES, np.random.default_rng(0)))
    write_tables(known, pictures)
    write_points(blended(learned(pictures, np.random.default_rng(2))))
    print(f"{SAMPLES} pictures of {len(known)} people")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
