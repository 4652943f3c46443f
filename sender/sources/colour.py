"""HDR and wide-gamut video to 8-bit BT.709 RGB.

The signal becomes display light by ITU-R BT.2100 (PQ or HLG) or BT.1886. It is scaled so that the
reference white of Report BT.2408 is 1, moved to BT.709's primaries, rolled off in the highlights,
and coded by the inverse of BT.1886. FFmpeg's scaler converts only the matrix and the range.
"""

from functools import cache
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter
from numpy.typing import NDArray

from sender.sources.frame import BT2020, DISPLAY_P3, HLG, PQ, UNSPECIFIED
from shared.arrays import Floats, Picture
from shared.jit import FAST, jit

REFERENCE_WHITE_NITS = 203.0
HLG_PEAK_NITS = 1000.0
HLG_SYSTEM_GAMMA = 1.2
SDR_GAMMA = 2.4
KNEE = 0.75
"""The share of reference white above which HDR is compressed, to leave room for highlights."""
STEPS = 4095
"""Of each look-up table, over a signal from 0 to 1."""

WHITE_POINT = (0.3127, 0.3290)
BT709_PRIMARIES = ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060))
WIDE_PRIMARIES = {
    BT2020: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
    DISPLAY_P3: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)),
}

f32, index = np.float32, np.uint32
Table = NDArray[np.float32]


def to_bt709(decoded: av.VideoFrame, width: int, reformatter: VideoReformatter) -> Picture:
    untagged = decoded.colorspace == UNSPECIFIED and decoded.color_trc in (PQ, HLG)
    planar = reformatter.reformat(
        decoded,
        width=width,
        format="yuv420p10le",
        src_colorspace=Colorspace.BT2020 if untagged else None,
        dst_colorspace=Colorspace.BT2020,
        dst_color_range=ColorRange.MPEG,
        threads=1,
    )
    luma, blue, red = (
        np.frombuffer(memoryview(plane), np.uint16, plane.height * plane.line_size // 2).reshape(
            plane.height, -1
        )
        for plane in planar.planes
    )
    picture = np.empty((planar.height, planar.width, 3), np.uint8)
    _convert(luma, blue, red, *_tables(decoded.color_trc, decoded.color_primaries), picture)
    return picture


@cache
def _tables(transfer: int, primaries: int) -> tuple[Table, Table, Table, Picture, np.float32]:
    """Signal to light; the gain by luminance; the gamut's matrix; light to code; and the knee."""
    signal = np.linspace(0, 1, STEPS + 1)
    light: Floats = signal**SDR_GAMMA
    gain = np.ones(0)
    if transfer == PQ:
        light = _pq_nits(signal) / REFERENCE_WHITE_NITS
    elif transfer == HLG:
        light = _hlg_scene_light(signal)
        gain = (signal**2) ** (HLG_SYSTEM_GAMMA - 1) * HLG_PEAK_NITS / REFERENCE_WHITE_NITS
    stored = WIDE_PRIMARIES.get(BT2020 if primaries == UNSPECIFIED else primaries, BT709_PRIMARIES)
    gamut = np.linalg.solve(_to_xyz(BT709_PRIMARIES), _to_xyz(stored))
    # Tables of light are indexed by its square root, which keeps dark shades apart.
    codes = np.rint(255 * (signal**2) ** (1 / SDR_GAMMA)).astype(np.uint8)
    knee = KNEE if transfer in (PQ, HLG) else 1.0
    return light.astype(f32), gain.astype(f32), gamut.astype(f32), codes, f32(knee)


def _pq_nits(signal: Floats) -> Floats:
    m1, m2, c1, c2, c3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128
    power = signal ** (1 / m2)
    return np.asarray(10_000 * (np.maximum(power - c1, 0) / (c2 - c3 * power)) ** (1 / m1))


def _hlg_scene_light(signal: Floats) -> Floats:
    a, b, c = 0.17883277, 0.28466892, 0.55991073
    return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - c) / a) + b) / 12)


def _to_xyz(primaries: tuple[tuple[float, float], ...]) -> Floats:
    *colours, white = (np.array([x, y, 1 - x - y]) / y for x, y in (*primaries, WHITE_POINT))
    columns = np.stack(colours, axis=1)
    return np.asarray(columns * np.linalg.solve(columns, white))


@jit(inline="always", **FAST)
def _step(share: np.float32) -> np.uint32:
    step: Any = np.int32(share * f32(STEPS) + f32(0.5))
    return index(min(max(step, 0), STEPS))


@jit(**FAST)
def _convert(
    luma: NDArray[np.uint16],
    blue: NDArray[np.uint16],
    red: NDArray[np.uint16],
    light: Table,
    gain: Table,
    gamut: Table,
    codes: Picture,
    knee: np.float32,
    picture: Picture,
) -> None:
    """Arithmetic and look-ups are in separate loops, so that the arithmetic is vectorised."""
    height, width = picture.shape[:2]
    cb, cr, scale = np.empty(width + 1, f32), np.empty(width + 1, f32), np.ones(width, f32)
    r, g, b = np.empty(width, f32), np.empty(width, f32), np.empty(width, f32)
    i, j, k = np.empty(width, index), np.empty(width, index), np.empty(width, index)
    (rr, rg, rb), (gr, gg, gb), (br, bg, bb) = gamut[0], gamut[1], gamut[2]
    headroom = f32(1) - knee
    for y in range(height):
        row, out = luma[y], picture[y].reshape(-1)
        if y % 2 == 0:
            for x in range((width + 1) // 2):
                cb[2 * x] = cb[2 * x + 1] = (f32(blue[y // 2, x]) - f32(512)) / f32(896)
                cr[2 * x] = cr[2 * x + 1] = (f32(red[y // 2, x]) - f32(512)) / f32(896)
        for x in range(width):  # BT.2020's Y'CbCr, in the narrow range of 10 bits
            grey = (f32(row[x]) - f32(64)) / f32(876)
            i[x] = _step(grey + f32(1.4746) * cr[x])
            j[x] = _step(grey - f32(0.16455) * cb[x] - f32(0.57135) * cr[x])
            k[x] = _step(grey + f32(1.8814) * cb[x])
        for x in range(width):
            r[x], g[x], b[x] = light[i[x]], light[j[x]], light[k[x]]
        if len(gain):
            for x in range(width):
                i[x] = _step(np.sqrt(f32(0.2627) * r[x] + f32(0.678) * g[x] + f32(0.0593) * b[x]))
            for x in range(width):
                scale[x] = gain[i[x]]
        for x in range(width):
            first = max(scale[x] * (rr * r[x] + rg * g[x] + rb * b[x]), f32(0))
            second = max(scale[x] * (gr * r[x] + gg * g[x] + gb * b[x]), f32(0))
            third = max(scale[x] * (br * r[x] + bg * g[x] + bb * b[x]), f32(0))
            # One factor for all three keeps a highlight's hue.
            peak = max(first, second, third, knee)
            over = peak - knee
            shrink = (knee + headroom * over / max(over + headroom, f32(1e-6))) / peak
            i[x] = _step(np.sqrt(first * shrink))
            j[x] = _step(np.sqrt(second * shrink))
            k[x] = _step(np.sqrt(third * shrink))
        for x in range(width):
            out[3 * x], out[3 * x + 1], out[3 * x + 2] = codes[i[x]], codes[j[x]], codes[k[x]]
