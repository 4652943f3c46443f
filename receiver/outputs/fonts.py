"""Finding a system font for a name or a text, and fitting the text to it."""

import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from PIL import ImageFont

FONTS = (
    "DejaVuSans.ttf",
    "NotoSans-Regular.ttf",
    "Arial Unicode.ttf",
    "arial.ttf",
    "NotoSansCJK-Regular.ttc",
    "msyh.ttc",
    "malgun.ttf",
)
"""System fonts to try. Pillow's own covers only Latin script."""
NOT_A_CHARACTER = "\uffff"
EMOJI_MODIFIERS = dict.fromkeys((0xFE0E, 0xFE0F, *range(0x1F3FB, 0x1F400)))
"""Variation selectors and skin tones, which a plain font would draw as boxes."""

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont


def font_for(text: str, size: int) -> Font:
    """The first that has all the letters of `text`, or else the one that has most."""
    letters, missing = {char for char in text if char.isalpha()}, {}
    for font in _system_fonts(size):
        missing[font] = sum(not _has_glyph(font, char) for char in letters)
        if not missing[font]:
            break
    return min(missing, key=missing.__getitem__) if missing else _default_font(size)


def drawable(text: str, font: Font) -> str:
    """With each emoji or other symbol that `font` lacks spelt out by its name."""
    return "".join(
        f":{unicodedata.name(char, '?').lower()}:"
        if unicodedata.category(char) == "So" and not _has_glyph(font, char)
        else char
        for char in text.translate(EMOJI_MODIFIERS)
    )


def shortened(text: str, font: Font, width: float) -> str:
    shown = text
    while text and font.getlength(shown) > width:
        shown = (text := text[:-1]) + "..."
    return shown


@lru_cache(maxsize=4096)
def _has_glyph(font: Font, char: str) -> bool:
    return bytes(font.getmask(char)) != bytes(font.getmask(NOT_A_CHARACTER))


def _system_fonts(size: int) -> Iterator[Font]:
    return (font for name in FONTS if (font := _system_font(name, size)))


@lru_cache
def _system_font(name: str, size: int) -> Font | None:
    try:
        return ImageFont.truetype(name, size)
    except OSError:
        return None


@lru_cache
def _default_font(size: int) -> Font:
    return ImageFont.load_default(size)
