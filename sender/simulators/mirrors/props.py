"""Renders a checkerboard that calibrates the mirror rig, and a hand that occludes the face."""

from collections.abc import Iterator

import cv2
import numpy as np

from sender.simulators.mirrors.optics import HEAD_POSITION_MM, SIZE, MirrorOptics, MirrorView
from shared.arrays import Floats, Picture
from shared.mirrors.checkerboard import Checkerboard
from shared.pose import rotation_matrix

NEAR_POSES = 6
"""How many of the board's poses are near the lens."""
BOARD_POSES = 24
SUPERSAMPLING = 8
PAPER_RGB = (225, 225, 220)
INK_RGB = (30, 30, 32)
HAND_PERIOD_SECONDS = 3.0
HAND_SECONDS = 0.9
SKIN_RGB = 196, 146, 120
# Each is a rod: its ends in millimetres from the palm's middle, and its thickness.
_HAND = [
    ((0, -10), (0, 10), 80),
    ((0, -30), (10, -260), 58),
    ((-35, -10), (-68, 30), 21),
    *(((x, 30), (1.35 * x, 115 - abs(x)), 18) for x in (-30, -10, 10, 30)),
]


def board_footage(optics: MirrorOptics, board: Checkerboard, seed: int) -> Iterator[Picture]:
    """Held near the lens, and then where the face will be, turned to each mirror in turn."""
    random = np.random.default_rng([seed, 1])
    for number in range(BOARD_POSES):
        side = 1 if number % 2 else -1
        yaw, pitch, roll = random.uniform((12, -35, -15), (42, 35, 15)).tolist()
        rotation = rotation_matrix(side * yaw, pitch, roll)
        middle = HEAD_POSITION_MM + random.uniform((10, -70, -5), (30, 15, 40)) * (side, 1, 1)
        if number < NEAR_POSES:
            middle = random.uniform((0, -15, -560), (75, 15, -480)) * (side, 1, 1)
        picture = optics.room()
        for view, mask in zip(optics.views, optics.masks, strict=True):
            _draw_board(picture, optics, view, mask, board, rotation, middle)
        yield optics.expose(picture)


def _draw_board(
    picture: Picture,
    optics: MirrorOptics,
    view: MirrorView,
    mask: Picture,
    board: Checkerboard,
    rotation: Floats,
    middle: Floats,
) -> None:
    squares = np.array([board.across, board.down])

    def outline(start: Floats, end: Floats) -> Floats:
        corners = np.array([start, (end[0], start[1]), end, (start[0], end[1])])
        flat = (corners - squares / 2) * board.square_mm
        return optics.pixels(view(flat @ rotation[:, :2].T + middle))

    paper = outline(np.full(2, -0.6), squares + 0.6)
    low = np.clip(np.floor(paper.min(axis=0)), 0, np.subtract(SIZE, 1)).astype(int)
    high = np.clip(np.ceil(paper.max(axis=0)), low + 1, SIZE).astype(int)
    window = np.s_[low[1] : high[1], low[0] : high[0]]
    fine = cv2.resize(picture[window], None, fx=SUPERSAMPLING, fy=SUPERSAMPLING)

    def fill(corners: Floats, colour: tuple[int, int, int]) -> None:
        placed = np.rint(((corners - low) * SUPERSAMPLING - 0.5) * 16).astype(np.int32)
        cv2.fillConvexPoly(fine, placed, colour, cv2.LINE_8, 4)

    fill(paper, PAPER_RGB)
    if (view.matrix @ rotation[:, 2]) @ view(middle) < 0:  # its back is blank
        for square in np.argwhere(np.indices(tuple(squares)).sum(axis=0) % 2 == 0):
            fill(outline(square.astype(float), square + 1.0), INK_RGB)
    drawn = cv2.resize(fine, (high - low).tolist(), interpolation=cv2.INTER_AREA)
    np.copyto(picture[window], drawn, where=mask[window][..., None] > 0, casting="unsafe")


def draw_hand(picture: Picture, optics: MirrorOptics, time: float) -> None:
    """Every three seconds it rises over the mouth and one cheek, and sinks again."""
    phase = (time % HAND_PERIOD_SECONDS - (HAND_PERIOD_SECONDS - HAND_SECONDS)) / HAND_SECONDS
    if phase <= 0:
        return
    side = 1 if time // HAND_PERIOD_SECONDS % 2 else -1
    palm = HEAD_POSITION_MM + np.array(
        [side * (45 - 50 * phase), -330 + 240 * np.sin(np.pi * phase), 85]
    )
    for view, mask in zip(optics.views, optics.masks, strict=True):
        layer = picture.copy()
        for start, end, thickness in _HAND:
            ends = view(palm + np.array([(*start, 0), (*end, 0)]))
            first, second = np.rint(optics.pixels(ends)).astype(int).tolist()
            width = round(thickness * optics.focal / -ends[0, 2])
            cv2.line(layer, first, second, SKIN_RGB, width, cv2.LINE_AA)
        cv2.copyTo(layer, mask, picture)
