"""Make sender/trackers/infrared/jets.npz: python -m tools.jets STILLS_FOLDER."""

import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from sender.enrolment.segmentation import PersonSegmenter
from sender.trackers.infrared.tables import MODEL_FILE
from sender.trackers.webcam.models import models_folder
from tools.jets.confidence import train_confidence
from tools.jets.portraits import AnimatedPortrait
from tools.jets.samples import samples
from tools.jets.training import train
from tools.london_set import people

SAMPLES = 24_000


def main(stills: Path) -> None:
    segmenter, rng = PersonSegmenter(models_folder()), np.random.default_rng(0)
    pairs = [
        (
            AnimatedPortrait(person.neutral[:, ::flip].copy(), segmenter),
            AnimatedPortrait(person.smiling[:, ::flip].copy(), segmenter),
        )
        for person in people(stills)
        if not person.held_out
        for flip in (1, -1)
    ]
    pictures = list(samples(pairs, SAMPLES, rng))
    model = train_confidence(train(pictures, rng), pictures, rng)
    arrays = {
        name: values.astype(np.float16 if name in ("stages", "trust") else np.float32)
        for name, values in asdict(model).items()
    }
    np.savez_compressed(MODEL_FILE, allow_pickle=False, **arrays)
    print(f"{MODEL_FILE.name}: {SAMPLES} pictures of {len(pairs) // 2} people")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
