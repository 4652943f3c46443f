"""Draw docs/moving.webp: python -m tools.readme_picture."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from facewire.avatar_renderer import AvatarRenderer
from receiver.animation.parameters import AnimationParameters
from shared.arrays import Floats
from shared.points import BROWS, MOUTH, POINT_COUNT

FPS = 15
SIDE_PIXELS = 256
MARGIN_PIXELS = 12


def offsets(widen: float, lift: float, drop: float, brows: float) -> Floats:
    moves = np.zeros((POINT_COUNT, 2))
    moves[BROWS, 1] = brows
    moves[MOUTH, 0] = widen * np.array([-1, -0.65, 0, 0.65, 1, 0.65, 0, -0.65])
    moves[MOUTH, 1] = lift * np.array([1, 0.65, 0.5, 0.65, 1, 0.3, 0, 0.3])
    moves[MOUTH, 1] -= drop * np.array([0.35, 0.05, 0, 0.05, 0.35, 0.8, 1, 0.8])
    return moves


KEYS = [
    # Seconds to get there; mouth and brows; yaw, pitch and roll; gaze; closures; lip gap.
    (0.6, offsets(0.02, 0.015, 0, 0), (0, 0, 0), (0, 0), (0, 0), 0.0),
    (0.3, offsets(0, 0.01, 0.13, 0.02), (4, 2, 1), (-4, 0), (0, 0), 0.12),
    (0.2, offsets(0.03, 0.015, 0, 0.01), (7, 0, 2), (-7, 0), (0, 0), 0.0),
    (0.2, offsets(-0.06, 0, 0.08, 0.03), (8, 2, 2), (-8, 0), (0, 0), 0.07),
    (0.2, offsets(0.02, 0.015, 0, 0), (5, -1, 1), (-5, 0), (0, 0), 0.0),
    (0.7, offsets(0.08, 0.06, 0.04, 0.02), (-18, -2, -6), (16, 2), (0.15, 0.15), 0.1),
    (0.4, offsets(0.07, 0.055, 0.03, 0.02), (-16, -4, -5), (14, 3), (0.15, 0.15), 0.08),
    (0.7, offsets(-0.04, 0.01, 0.2, 0.07), (14, 4, 3), (12, 6), (0, 0), 0.19),
    (0.3, offsets(-0.04, 0.01, 0.18, 0.07), (15, 5, 3), (-10, 0), (0, 0), 0.17),
    (0.6, offsets(0.05, 0.04, 0, 0), (-4, -3, 7), (4, 3), (0, 0), 0.0),
    (0.2, offsets(0.06, 0.05, 0, 0), (-6, -4, 9), (6, 4), (0.1, 1), 0.0),
    (0.2, offsets(0.06, 0.05, 0, 0), (-6, -4, 9), (6, 4), (0.1, 1), 0.0),
    (0.2, offsets(0.05, 0.04, 0, 0), (-5, -3, 7), (5, 3), (0, 0), 0.0),
]
BLINK_START_FRAME = 22
BLINK_CLOSURES = (0.6, 1.0, 0.5)


def performance() -> Iterator[AnimationParameters]:
    """From the last key through all of them, so that it loops."""
    poses = [
        AnimationParameters(moves, np.array(turn), np.zeros(3), np.array(gaze), np.array(lids), gap)
        for _, moves, turn, gaze, lids, gap in KEYS
    ]
    for number, (seconds, *_) in enumerate(KEYS):
        for share in np.linspace(0, 1, round(seconds * FPS), endpoint=False):
            yield poses[number - 1].toward(poses[number], share * share * (3 - 2 * share))


def main() -> None:
    faces = list(performance())
    for frame, closure in enumerate(BLINK_CLOSURES, BLINK_START_FRAME):
        faces[frame] = replace(faces[frame], closure=np.full(2, closure))
    avatars = [
        AvatarRenderer(name, "software", (SIDE_PIXELS, SIDE_PIXELS)) for name in ("head", "wolf")
    ]
    first, *rest = (
        Image.fromarray(
            np.hstack([avatar.draw(face)[:, MARGIN_PIXELS:-MARGIN_PIXELS] for avatar in avatars])
        )
        for face in faces
    )
    path = Path(__file__).parents[1] / "docs/moving.webp"
    # With kmax=1 every frame is whole: WebP's differences leave stale blocks on a turning face.
    first.save(
        path, save_all=True, append_images=rest, duration=1000 // FPS, quality=60, method=6, kmax=1
    )


if __name__ == "__main__":
    main()
