"""A page and its shapes. Lengths are in points, 1/72 inch, from the top left corner."""

from collections.abc import Sequence
from dataclasses import dataclass, field

POINTS_PER_INCH = 72


@dataclass(frozen=True)
class FilledPolygon:
    points: Sequence[tuple[float, float]]
    colour: str
    """A CSS name, or #rrggbb."""


@dataclass(frozen=True)
class Polyline:
    points: Sequence[tuple[float, float]]
    colour: str = "black"
    width: float = 0.8


@dataclass(frozen=True)
class TextLabel:
    """One line of black ASCII, whose baseline is at `y`."""

    text: str
    x: float
    y: float
    size: float = 10
    anchor: float = 0.5
    """The share of its width that lies left of `x`: 0, 0.5 or 1."""


@dataclass(frozen=True)
class DrawingPage:
    width: float
    height: float
    shapes: list[FilledPolygon | Polyline | TextLabel] = field(default_factory=list)
    """From back to front."""


def rectangle(left: float, top: float, width: float, height: float, colour: str) -> FilledPolygon:
    right, bottom = left + width, top + height
    return FilledPolygon([(left, top), (right, top), (right, bottom), (left, bottom)], colour)
