"""Two pages to print: the checkerboard at its true size, and where each dot goes."""

from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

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
INCH_MM = 25.4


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
    with PdfPages(data := BytesIO()) as pages:
        pages.savefig(_board(board))
        pages.savefig(_dots())
    write_atomically(path, data.getvalue())


def _page(size: Floats, caption: str) -> tuple[Figure, Axes]:
    """Its axes are in millimetres from the middle."""
    width, height = np.maximum(size, PAGE_MM).tolist()
    figure = Figure(figsize=(width / INCH_MM, height / INCH_MM))
    axes = figure.add_axes(
        (0, 0, 1, 1), xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2)
    )
    axes.set_axis_off()
    axes.text(0, 14 - height / 2, caption, ha="center", size=9)
    return figure, axes


def _board(board: Checkerboard) -> Figure:
    squares, side = np.array([board.across, board.down]), board.square_mm
    caption = f"Print at 100%, check that a square is {side:g} mm, and glue it to something flat."
    figure, axes = _page((squares + 2) * side + 40, caption)
    for square in np.argwhere(np.indices(tuple(squares)).sum(axis=0) % 2 == 0):
        axes.add_patch(Rectangle(tuple((square - squares / 2) * side), side, side, fc="k", lw=0))
    return figure


def _dots() -> Figure:
    figure, axes = _page(PAGE_MM, f"Matt dots of {DOT_MM:g} mm, each within 3 mm of its place.")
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
    ):
        axes.plot(*face[arc].T, c="0.7", lw=0.8, zorder=0)
    axes.plot(*face[LIPS_OUTSIDE[0, [0, -1]]].T, c="0.7", lw=0.8, zorder=0)
    for name, (x, y), colour in zip(MARKER_NAMES, dots.tolist(), COLOURS, strict=True):
        axes.add_patch(Circle((x, y), DOT_MM / 2, fc=COLOUR_NAMES[colour]))
        if x >= 0 and not name.startswith("lip_"):  # the lips have no room for words
            axes.text(x, y - 3.6, name.removesuffix("_left"), ha="center", size=4.5)
    return figure
