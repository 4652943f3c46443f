"""Text messages as pictures for the window: a column for the sender, and the text beside it."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from receiver.outputs.fonts import Font, drawable, font_for, shortened
from shared.arrays import Picture, clamp

SHOWN_SECONDS = 10.0
READING_SECONDS = 0.05
"""More for each character."""
FADE_SECONDS = 2.0
FONT_SIZE = 16
"""Pixels."""
ROW_HEIGHT = 21
"""Pixels."""
PADDING = 5
"""Pixels."""
LABEL_SHARE = 0.35
"""The most of the width that the sender's label takes."""
BACKGROUND = (16, 20, 24, 215)
TEXT_COLOUR = (240, 244, 246)
OUR_COLOUR = (150, 200, 255)
THEIR_COLOUR = (255, 205, 110)


@dataclass(frozen=True)
class Caption:
    label: str
    text: str
    time: float
    is_ours: bool = False

    def opacity(self, now: float) -> float:
        ends = self.time + SHOWN_SECONDS + READING_SECONDS * len(self.text)
        return clamp((ends - now) / FADE_SECONDS, 0.0, 1.0)


@lru_cache(maxsize=16)
def caption_picture(caption: Caption, width: int) -> Picture:
    """RGBA, and no wider than `width`. Each part is laid out alone, so none can reorder another."""
    label_font, font = font_for(caption.label, FONT_SIZE), font_for(caption.text, FONT_SIZE)
    # The number is drawn apart from the name, which may run from right to left.
    number, _, name = caption.label.partition(" ")
    name_left = PADDING + label_font.getlength(f"{number} ")
    name = shortened(drawable(name, label_font), label_font, LABEL_SHARE * width - name_left)
    left = round(name_left + label_font.getlength(name)) + 2 * PADDING
    rows = list(_wrapped(drawable(caption.text, font), font, width - left - PADDING))
    right = min(width, left + round(max(map(font.getlength, rows))) + PADDING)
    image = Image.new("RGBA", (max(1, right), len(rows) * ROW_HEIGHT + PADDING), BACKGROUND)
    draw, middle = ImageDraw.Draw(image), (ROW_HEIGHT + PADDING) // 2
    colour = OUR_COLOUR if caption.is_ours else THEIR_COLOUR
    draw.text((PADDING, middle), number, colour, label_font, anchor="lm")
    draw.text((name_left, middle), name, colour, label_font, anchor="lm")
    x, anchor = (right - PADDING, "rm") if _is_right_to_left(caption.text) else (left, "lm")
    for index, row in enumerate(rows):
        draw.text((x, middle + index * ROW_HEIGHT), row, TEXT_COLOUR, font, anchor=anchor)
    return np.asarray(image)


def _is_right_to_left(text: str) -> bool:
    """By its first letter, as in Unicode's bidirectional algorithm."""
    directions = map(unicodedata.bidirectional, text)
    return next((each for each in directions if each in ("L", "R", "AL")), "L") != "L"


def _wrapped(text: str, font: Font, width: float) -> Iterator[str]:
    """Breaks at spaces, and within a word that is wider than a row."""
    row = ""
    for word in text.split():
        if row and font.getlength(f"{row} {word}") <= width:
            row += f" {word}"
            continue
        if row:
            yield row
        row = ""
        for char in word:
            if row and font.getlength(row + char) > width:
                yield row
                row = ""
            row += char
    yield row
