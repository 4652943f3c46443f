"""Several people in one picture, with their names, and a frame round whoever speaks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from PIL import Image, ImageDraw

from receiver.outputs.alpha import BACKGROUND_COLOUR
from receiver.outputs.fonts import drawable, font_for, shortened
from shared.arrays import Picture

TEXT = (226, 232, 235)
"""RGB."""
SPEAKING = (70, 200, 110)
"""RGB of the frame round a speaker's tile."""
GATEWAY_MARK = (255, 205, 110)
"""RGB."""
GAP = 4
"""Pixels between tiles."""


@dataclass(frozen=True)
class Tile:
    picture: Picture
    name: str
    speaking: bool
    via_gateway: bool = False


def layout(count: int, size: tuple[int, int]) -> tuple[int, int, int]:
    """Columns, rows, and the side of the largest squares of which `count` fit."""
    shapes = [(columns, math.ceil(count / columns)) for columns in range(1, count + 1)]
    columns, rows = max(shapes, key=lambda s: (min(size[0] // s[0], size[1] // s[1]), -s[1], -s[0]))
    return columns, rows, max(2, min(size[0] // columns, size[1] // rows) - GAP)


def grid(tiles: Sequence[Tile], size: tuple[int, int]) -> Picture:
    """If the tiles have alpha, the background is transparent; names and frames are opaque."""
    (columns, rows, side), channels = layout(len(tiles), size), tiles[0].picture.shape[2]
    picture, pitch = np.empty((size[1], size[0], channels), np.uint8), side + GAP
    cv2.rectangle(picture, (0, 0), size, (*BACKGROUND_COLOUR, 0), cv2.FILLED)
    for number, tile in enumerate(tiles):
        row, column = divmod(number, columns)
        in_row = min(columns, len(tiles) - row * columns)
        x = (size[0] - in_row * pitch + GAP) // 2 + column * pitch
        y = (size[1] - rows * pitch + GAP) // 2 + row * pitch
        place = picture[y : y + side, x : x + side]
        place[:] = tile.picture
        label = _label(tile.name, side)
        place[side - len(label) :, : label.shape[1]] = label[..., :channels]
        if tile.via_gateway:  # apart from the name, so that a long one cannot hide it
            mark = _label("via gateway", side, GATEWAY_MARK)
            place[: len(mark), side - mark.shape[1] :] = mark[..., :channels]
        if tile.speaking:
            corner = x + side - 1, y + side - 1
            cv2.rectangle(picture, (x, y), corner, (*SPEAKING, 255), GAP - 1)
    return picture


@lru_cache(maxsize=64)
def _label(name: str, side: int, colour: tuple[int, int, int] = TEXT) -> Picture:
    height = min(side, max(10, round(1.5 * side**0.5)))
    font, margin = font_for(name, round(0.7 * height)), height // 3
    shown = shortened(drawable(name, font), font, side - 2 * margin)
    label = Image.new(
        "RGB", (min(side, round(font.getlength(shown)) + 2 * margin), height), BACKGROUND_COLOUR
    )
    ImageDraw.Draw(label).text((margin, height / 2), shown, colour, font, anchor="lm")
    return np.asarray(label.convert("RGBA"))
