"""The window's colours and sizes, and its two ways of drawing: a line of text, and a picture."""

import math
from functools import lru_cache

import numpy as np
import pygame
from PIL import Image, ImageDraw

from receiver.outputs.alpha import BACKGROUND_COLOUR, opaque
from receiver.outputs.fonts import drawable, font_for, shortened
from shared.arrays import Picture
from shared.errors import printable

Colour = tuple[int, int, int]

GROUND = BACKGROUND_COLOUR
PANEL = (18, 22, 25)
RAISED = (54, 63, 70)
TEXT = (232, 237, 240)
DIM_TEXT = (160, 171, 178)
ACCENT = (110, 180, 255)
WARNING = (255, 205, 110)
DANGER = (186, 48, 48)
SMALL = 13
"""Pixels, of a font."""
MARGIN = 10
"""Pixels."""
RADIUS = 6
"""Pixels, of a rounded corner."""


@lru_cache(maxsize=128)
def text(words: str, size: int, colour: Colour, width: float = math.inf) -> pygame.Surface:
    """One line, whose end is cut to fit `width`."""
    font = font_for(words := printable(words), size)
    shown = shortened(drawable(words, font), font, width)
    image = Image.new(
        "RGBA", (math.ceil(font.getlength(shown)) + 1, line_height(size)), (*colour, 0)
    )
    ImageDraw.Draw(image).text((0, image.height / 2), shown, colour, font, anchor="lm")
    return pygame.image.frombytes(image.tobytes(), image.size, "RGBA")


def line_height(size: int) -> int:
    return round(1.4 * size)


def surface_of(picture: Picture) -> pygame.Surface:
    pixels = np.ascontiguousarray(opaque(picture))
    return pygame.image.frombuffer(pixels.data, (picture.shape[1], picture.shape[0]), "RGB")


def fit(picture: Picture, screen: pygame.Surface, within: pygame.Rect) -> None:
    image = surface_of(picture)
    place = image.get_rect().fit(within)
    screen.blit(
        image if place.size == image.size else pygame.transform.smoothscale(image, place.size),
        place,
    )
