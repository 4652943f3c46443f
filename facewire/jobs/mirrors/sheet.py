"""Two pages to print: the checkerboard at its true size, and where each dot goes."""

import numpy as np

from facewire.files.drawings.page import (
    POINTS_PER_INCH,
    DrawingPage,
    FilledPolygon,
    Polyline,
    TextLabel,
    rectangle,
)
from facewire.files.drawings.pdf import as_pdf
from facewire.files.outputs import check_output, write_atomically
from facewire.settings import PathLike
from shared.arrays import Floats
from shared.mesh import BROW_ARCS, LIDS, LIPS_OUTSIDE, OVAL
from shared.mesh_basis import mesh_basis
from shared.mirrors.checkerboard import Checkerboard
from shared.mirrors.markers import COLOUR_NAMES, COLOURS, DOT_MM, LAYOUT, MARKER_NAMES, SPAN_MM
from shared.points import GENERIC_FACE, POINT_COUNT
from shared.rbf import Rbf, linear

PAGE_MM = np.array([210.0, 279.0])
"""Fits both A4 and US Letter."""
POINTS_PER_MM = POINTS_PER_INCH / 25.4
OUTLINE_COLOUR = "#b3b3b3"
DOT_CORNERS = 48


def mirror_sheet(
    output: PathLike,
    *,
    squares: str = "6x7",
    square_mm: float = Checkerboard.square_mm,
    force: bool = False,
) -> None:
    """Write a PDF of the checkerboard for `calibrate`, and of the dots' places on the face."""
    board = Checkerboard.parse(squares, square_mm)
    path = check_output(output, overwrite=force, suffixes=[".pdf"])
    write_atomically(path, as_pdf(_board(board), _dots()))


def _page(size_mm: Floats, caption: str) -> DrawingPage:
    page = DrawingPage(*(np.maximum(size_mm, PAGE_MM) * POINTS_PER_MM).tolist())
    page.shapes.append(TextLabel(caption, page.width / 2, page.height - 14 * POINTS_PER_MM, 9))
    return page


def _on(page: DrawingPage, places: Floats) -> list[tuple[float, float]]:
    """From millimetres right of the page's middle, and above it."""
    return [(page.width / 2 + x, page.height / 2 - y) for x, y in (places * POINTS_PER_MM).tolist()]


def _board(board: Checkerboard) -> DrawingPage:
    squares, side = np.array([board.across, board.down]), board.square_mm
    caption = f"Print at 100%, check that a square is {side:g} mm, and glue it to something flat."
    page, length = _page((squares + 2) * side + 40, caption), side * POINTS_PER_MM
    black = np.argwhere(np.indices(tuple(squares)).sum(axis=0) % 2 == 0)
    for left, bottom in _on(page, (black - squares / 2) * side):
        page.shapes.append(rectangle(left, bottom - length, length, length, "black"))
    return page


def _dots() -> DrawingPage:
    page = _page(PAGE_MM, f"Matt dots of {DOT_MM:g} mm, each within 3 mm of its place.")
    basis = mesh_basis()
    own = basis.points(basis.mean)[:POINT_COUNT, :2]
    face = Rbf(own, linear, affine=True).weights(basis.mean[:, :2]) @ GENERIC_FACE[:, :2]
    face, dots = ((each + np.array([0, 0.3])) * SPAN_MM for each in (face, LAYOUT[:, :2]))
    brows = (*BROW_ARCS[:, ::2], *BROW_ARCS[:, 1::2])
    for arc in (
        np.append(OVAL, OVAL[0]),
        *LIDS.reshape(4, -1),
        *LIPS_OUTSIDE,
        *brows,
        LIPS_OUTSIDE[0, [0, -1]],
    ):
        page.shapes.append(Polyline(_on(page, face[arc]), OUTLINE_COLOUR))
    angles = np.linspace(0, 2 * np.pi, DOT_CORNERS, endpoint=False)
    rim = DOT_MM / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    for dot, colour in zip(dots, COLOURS, strict=True):
        page.shapes.append(FilledPolygon(_on(page, dot + rim), COLOUR_NAMES[colour]))
    for name, dot, (x, y) in zip(MARKER_NAMES, dots, _on(page, dots), strict=True):
        if dot[0] >= 0 and not name.startswith("lip_"):  # the lips have no room for words
            page.shapes.append(
                TextLabel(name.removesuffix("_left"), x, y + 3.6 * POINTS_PER_MM, 4.5)
            )
    return page
