"""The rate-quality plot, and the strips that put facewire beside the video codecs."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure

from benchmarks.quality.rate_curves import RateQualityCurve, steady, total
from benchmarks.quality.sweep import HIGHEST_STEADY_RATE, RatePoint
from shared.arrays import Floats, Picture

TILE_PIXELS = 200
RATES = np.geomspace(1000, HIGHEST_STEADY_RATE, 60)
TICKS = [1000, 2000, 5000, 10_000, 20_000, 50_000]
METRICS = {
    "landmarks": ("landmark error, % of eye span", 100),
    "identity": ("identity distance", 1),
}


def plot(clips: Mapping[str, tuple[RatePoint, Mapping[str, RateQualityCurve]]], path: Path) -> None:
    figure = Figure(figsize=(14, 2.3 * len(clips)), layout="constrained")
    rows = figure.subplots(len(clips), 4, squeeze=False)
    for row, (name, (ours, curves)) in zip(rows, clips.items(), strict=True):
        for pair, rate_of in zip((row[:2], row[2:]), (steady, total), strict=True):
            for codec, curve in curves.items():
                rates = RATES[min(rate_of(result) for _, result in curve.points) <= RATES]
                best = [curve.best_scores(rate, rate_of) for rate in rates]
                for axes, (metric, (_, scale)) in zip(pair, METRICS.items(), strict=True):
                    axes.semilogx(rates, [scale * getattr(m, metric) for m in best], label=codec)
            for axes, (metric, (label, scale)) in zip(pair, METRICS.items(), strict=True):
                height = scale * getattr(ours.scores, metric)
                axes.plot(rate_of(ours), height, "k*", markersize=11, label="facewire")
                axes.set_title(f"{name}: {label}", fontsize=9, parse_math=False)
                axes.set(xlabel=f"{rate_of.__name__} rate, kbit/s", ylim=(0, 3 * height))
                axes.set_xticks(TICKS, [str(tick // 1000) for tick in TICKS])
                axes.minorticks_off()
    rows[0, 0].legend(fontsize=8)
    figure.savefig(path, dpi=100)


def strip(rows: Mapping[str, Sequence[Picture]], boxes: Sequence[Floats], path: Path) -> None:
    """Each row's pictures are cut to `boxes`: a centre and a side, in pixels."""
    lines = []
    for label, pictures in rows.items():
        line = np.hstack([_tile(*each) for each in zip(pictures, boxes, strict=True)])
        line[:18, :TILE_PIXELS] //= 4
        cv2.putText(line, label, (4, 13), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (255, 255, 255))
        lines.append(line)
    path.write_bytes(cv2.imencode(".png", np.vstack(lines)[..., ::-1])[1].tobytes())


def _tile(picture: Picture, box: Floats) -> Picture:
    side = round(box[2])
    cut = cv2.getRectSubPix(picture, (side, side), box[:2].tolist())
    return np.asarray(
        cv2.resize(cut, (TILE_PIXELS, TILE_PIXELS), interpolation=cv2.INTER_AREA), np.uint8
    )
