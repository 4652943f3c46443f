"""A chart of a take's bit rates."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from pathlib import Path

from facewire.files.drawings.page import DrawingPage, FilledPolygon, Polyline, TextLabel, rectangle
from facewire.files.drawings.pdf import as_pdf
from facewire.files.drawings.png import as_png
from facewire.files.drawings.svg import as_svg
from facewire.files.outputs import writing

COLOURS = {"voice": "#2a78b5", "face": "#e08a1e", "avatar": "#3f9b5c", "headers": "#b9bec4"}
ENCODERS: dict[str, Callable[[DrawingPage], bytes]] = {
    ".png": as_png,
    ".svg": as_svg,
    ".pdf": as_pdf,
}
PAGE_SIZE = 648, 288
"""Points, as are the edges of the plot below."""
LEFT = 48
RIGHT = 624
TOP = 32
BOTTOM = 250
MOST_TICKS = 8
BYTES_PER_KILOBIT = 125


def plot_rates(path: Path, bytes_by_second: Mapping[str, Mapping[int, int]]) -> None:
    """The keys are those of `COLOURS`."""
    data = ENCODERS[path.suffix.lower()](_chart(bytes_by_second))
    with writing(path):
        path.write_bytes(data)


def _chart(bytes_by_second: Mapping[str, Mapping[int, int]]) -> DrawingPage:
    busy = {second for sizes in bytes_by_second.values() for second in sizes} or {0}
    # An idle period needs only its first and last point, however long it is.
    seconds = sorted(busy | {second + 1 for second in busy})
    stacked, rates = {}, [0.0] * (len(seconds) - 1)
    for part in COLOURS:
        stacked[part] = rates = [
            below + bytes_by_second[part].get(second, 0) / BYTES_PER_KILOBIT
            for below, second in zip(rates, seconds[:-1], strict=True)
        ]
    highest = 1.05 * max(rates) or 1.0

    def x(second: float) -> float:
        return LEFT + (RIGHT - LEFT) * (second - seconds[0]) / (seconds[-1] - seconds[0])

    def y(rate: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * rate / highest

    page = DrawingPage(*PAGE_SIZE)
    # Each part is filled down to the axis, and then covered by those below it.
    for part in reversed(COLOURS):
        steps = zip(pairwise(seconds), stacked[part], strict=True)
        outline = [(x(second), y(rate)) for ends, rate in steps for second in ends]
        page.shapes.append(
            FilledPolygon([(LEFT, BOTTOM), *outline, (RIGHT, BOTTOM)], COLOURS[part])
        )
    page.shapes.append(Polyline([(LEFT, TOP), (LEFT, BOTTOM), (RIGHT, BOTTOM)]))
    for tick in _ticks(seconds[0], seconds[-1]):
        page.shapes.append(Polyline([(x(tick), BOTTOM), (x(tick), BOTTOM + 4)]))
        page.shapes.append(TextLabel(f"{tick:.10g}", x(tick), BOTTOM + 15))
    for tick in _ticks(0, highest):
        page.shapes.append(Polyline([(LEFT - 4, y(tick)), (LEFT, y(tick))]))
        page.shapes.append(TextLabel(f"{tick:.10g}", LEFT - 7, y(tick) + 3.5, anchor=1))
    _add_legends(page)
    return page


def _add_legends(page: DrawingPage) -> None:
    page.shapes.append(TextLabel("seconds", (LEFT + RIGHT) / 2, BOTTOM + 30))
    page.shapes.append(TextLabel("kbit/s", LEFT, TOP - 12))
    for number, (part, colour) in enumerate(COLOURS.items()):
        left, label = 160 + 80 * number, f"{part} (worked out)" if part == "headers" else part
        page.shapes.append(rectangle(left, TOP - 19, 20, 7, colour))
        page.shapes.append(TextLabel(label, left + 26, TOP - 12, anchor=0))


def _ticks(lowest: float, highest: float) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten."""
    least = (highest - lowest) / MOST_TICKS
    power = 10.0 ** math.floor(math.log10(least))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= least)
    return [
        step * n for n in range(math.ceil(lowest / step), math.floor(highest / step + 1e-9) + 1)
    ]
