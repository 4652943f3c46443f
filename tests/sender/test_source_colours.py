"""Colour tags. The inputs are made by the standards' forward formulas, and by their tables."""

import av
import numpy as np
import pytest

from sender.sources.frame import FrameConverter
from tests.sender.test_sources import frames_of

# Skin in three shades, grey, near black, and muted primaries.
COLOURS = np.array(
    [
        *[(200, 150, 110), (120, 80, 55), (60, 40, 30), (128, 128, 128), (12, 12, 12)],
        *[(200, 70, 70), (70, 200, 70), (70, 70, 200)],
    ]
)
# ITU-R BT.2087, and the same for Display P3.
TO_WIDE = {
    9: [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]],
    12: [[0.8225, 0.1775, 0.0], [0.0332, 0.9668, 0.0], [0.0171, 0.0724, 0.9105]],
}
RED_AND_BLUE_SHARES = {1: (0.2126, 0.0722), 6: (0.299, 0.114), 9: (0.2627, 0.0593)}


def pq(light):
    power = (light * 203 / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(light):
    shown = light * 203 / 1000
    scene = shown * (shown @ [0.2627, 0.678, 0.0593])[:, None] ** (-0.2 / 1.2)
    high = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), high)


def stripes(signal, matrix, transfer, primaries, *, full=False, bits=10, height=16):
    """A tagged Y'CbCr frame with a stripe, 16 pixels wide, for each R'G'B' signal."""
    red, blue = RED_AND_BLUE_SHARES[matrix]
    luma = signal @ [red, 1 - red - blue, blue]
    chroma = (signal[:, 2] - luma) / (2 - 2 * blue), (signal[:, 0] - luma) / (2 - 2 * red)
    step, top = 2 ** (bits - 8), 2**bits - 1
    codes = [top * luma if full else step * (16 + 219 * luma)]
    codes += [128 * step + (top if full else 224 * step) * each for each in chroma]
    frame = av.VideoFrame(16 * len(signal), height, "yuv420p10le" if bits == 10 else "yuv420p")
    kind = np.dtype(np.uint16 if bits == 10 else np.uint8)
    for plane, values in zip(frame.planes, codes, strict=True):
        rows = np.zeros((plane.height, plane.line_size // kind.itemsize), kind)
        rows[:, : plane.width] = np.repeat(np.rint(values), plane.width // len(signal))
        plane.update(rows)
    frame.colorspace, frame.color_trc, frame.color_primaries = matrix, transfer, primaries
    frame.color_range = 2 if full else 1
    return frame


def through_a_file(path, frame):
    with av.open(path, "w") as container:
        stream = container.add_stream("ffv1", 30, width=frame.width, height=frame.height)
        stream.pix_fmt = frame.format.name
        for tag in ("colorspace", "color_trc", "color_primaries", "color_range"):
            setattr(stream.codec_context, tag, getattr(frame, tag))
        container.mux(stream.encode(frame) + stream.encode(None))
    return frames_of(path)[0].picture[-1, 8::16].astype(int)


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(
    ("matrix", "transfer", "primaries", "bits", "coded"),
    [
        (9, 16, 9, 10, pq),
        (9, 18, 9, 10, hlg),
        (9, 18, 9, 8, hlg),
        (1, 16, 12, 10, pq),
        (9, 14, 9, 10, lambda light: light ** (1 / 2.4)),
        (1, 1, 12, 10, lambda light: light ** (1 / 2.4)),
    ],
)
def test_hdr_and_wide_gamuts_give_the_colours_they_were_made_from(
    tmp_path, matrix, transfer, primaries, bits, coded, full
):
    signal = coded((COLOURS / 255) ** 2.4 @ np.transpose(TO_WIDE[primaries]))
    frame = stripes(signal, matrix, transfer, primaries, full=full, bits=bits, height=17)
    error = np.abs(through_a_file(tmp_path / "a.mkv", frame) - COLOURS).max()
    assert error <= (3 if bits == 10 else 5)


@pytest.mark.parametrize(("transfer", "reference_white"), [(16, 0.58), (18, 0.75)])
def test_reference_white_is_nearly_white_and_highlights_stay_apart(transfer, reference_white):
    levels = np.array([0, reference_white, reference_white + 0.05, 1])
    frame = stripes(np.repeat(levels[:, None], 3, axis=1), 9, transfer, 9)
    black, white, brighter, peak = FrameConverter(1)(frame, 0).picture[0, 8::16, 1]
    assert black == 0
    assert 235 < white < brighter < peak


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("bits", [8, 10])
@pytest.mark.parametrize("standard", [1, 6])
def test_bt709_and_bt601_in_either_range(tmp_path, standard, bits, full):
    frame = stripes(COLOURS / 255, standard, standard, standard, full=full, bits=bits)
    assert np.abs(through_a_file(tmp_path / "a.mkv", frame) - COLOURS).max() <= 3
