"""Runs pupil detection and ellipse fitting on close-ups of a real eye, for a contact sheet."""

import cmath
import math
from pathlib import Path

import cv2
import numpy as np

from benchmarks.report import clips_in, print_table
from sender.sources.opening import open_source
from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.infrared.eyes.ellipse import Ellipse, fit_ellipse
from sender.trackers.infrared.eyes.patch import MIDDLE, SIZE, EyePatch
from shared.arrays import Picture

EYE_PIXELS = 30
"""A close-up is shrunk to this width for the search: that of an eye in the tracker's patches."""
COLUMNS = 8
ROWS = 6


def pupil_in(grey: Picture) -> Ellipse | None:
    height, width = grey.shape
    window = SamplingWindow.round(complex(width, height) / 2, width / EYE_PIXELS, SIZE)
    seed = EyePatch(Exposure(grey).cut(window)).pupil(MIDDLE, 14.0)
    over_a_glint = np.ones((width // 16 | 1,) * 2, np.uint8)
    matt = cv2.morphologyEx(grey, cv2.MORPH_OPEN, over_a_glint)
    return fit_ellipse(-matt.astype(np.float32), window.outside(seed.place), width / 4)


def real_eye(clips: Path, output: Path) -> None:
    rows = []
    for clip in clips_in(clips / "infrared"):
        pictures = [frame.picture for frame in open_source(str(clip)).frames()]
        pupils = [pupil_in(np.ascontiguousarray(picture[..., 1])) for picture in pictures]
        tiles = []
        for number in np.linspace(0, len(pictures) - 1, COLUMNS * ROWS).astype(int):
            tiles.append(tile := pictures[number].copy())
            if pupil := pupils[number]:
                centre = pupil.centre.real - 0.5, pupil.centre.imag - 0.5
                degrees = math.degrees(cmath.phase(pupil.direction))
                cv2.ellipse(
                    tile, (centre, (2 * pupil.major, 2 * pupil.minor), degrees), (0, 255, 0), 2
                )
        contact_sheet = np.vstack(
            [np.hstack(tiles[row * COLUMNS :][:COLUMNS]) for row in range(ROWS)]
        )
        cv2.imwrite(str(path := output / f"{clip.stem}-pupils.png"), contact_sheet)
        rows.append((clip.stem, len(pupils), sum(each is not None for each in pupils), path))
    print_table(["clip", "frames", "with an ellipse", "sheet"], rows)
