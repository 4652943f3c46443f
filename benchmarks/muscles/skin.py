"""What the finite-element skin costs."""

from time import process_time

import numpy as np

from benchmarks.report import print_table
from receiver.animation.choice import deformer
from receiver.animation.parameters import AnimationParameters
from receiver.avatars.head import Head
from shared.muscles.anatomy import GAPS, activations_of, offsets_of

FRAMES = 500


def skin() -> None:
    rig, grin, rows = Head().rig, activations_of(zygomatic=0.7, digastric=0.3), []
    parameters = AnimationParameters(offsets=offsets_of(grin), lip_gap=float(np.dot(GAPS, grin)))
    for name in ("regions", "muscles"):
        start = process_time()
        made, ready = deformer(name, rig), process_time()
        for _ in range(FRAMES):
            made.express(parameters)
        rows.append(
            [name, f"{ready - start:.2f}", f"{(process_time() - ready) / FRAMES * 1000:.2f}"]
        )
    print_table(["deformer", "loading, s", "ms a frame"], rows)
