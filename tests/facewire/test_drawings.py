"""The chart and the sheet, in the formats that are written by hand."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, PdfParser

import facewire
from facewire.jobs.plotting import BOTTOM, COLOURS, plot_rates

IDLE = {part: {} for part in COLOURS}


def test_the_parts_are_stacked_against_a_true_axis(tmp_path):
    plot_rates(tmp_path / "a.svg", IDLE | {"voice": {0: 500}, "face": {0: 250}})
    drawing = ElementTree.parse(tmp_path / "a.svg")
    heights = {}
    for area in drawing.findall("{*}polygon")[: len(COLOURS)]:
        top = min(float(point.split(",")[1]) for point in area.get("points").split())
        heights[area.get("fill")] = BOTTOM - top
    labels = {label.text: float(label.get("y")) for label in drawing.findall("{*}text")}
    per_kilobit = labels["2"] - labels["3"]
    stacked = [heights[COLOURS[part]] / per_kilobit for part in ("voice", "face")]
    assert stacked == pytest.approx([4, 6], abs=0.01)


@pytest.mark.parametrize("face", [{}, {0: 1, 4_000_000: 10**9}])
def test_an_empty_or_endless_take_is_charted(tmp_path, face):
    plot_rates(tmp_path / "a.PNG", IDLE | {"face": face})
    assert np.asarray(Image.open(tmp_path / "a.PNG")).shape == (440, 990, 3)


def test_another_reader_finds_the_board_at_its_true_size(tmp_path):
    facewire.mirror_sheet(tmp_path / "sheet.pdf", squares="6x7", square_mm=20)
    with PdfParser.PdfParser(str(tmp_path / "sheet.pdf")) as pdf:
        board, _ = (pdf.read_indirect(page) for page in pdf.pages)
        content = pdf.read_indirect(board[b"Contents"]).decode()
    corners = np.array(re.findall(rb"([\d.]+) ([\d.]+) [ml]\b", content), float).reshape(-1, 4, 2)
    assert np.ptp(corners, axis=1) / 72 * 25.4 == pytest.approx(np.full((21, 2), 20), abs=0.001)
