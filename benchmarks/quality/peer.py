"""SVT-AV1's rate-quality curve on a clip's cut-out. The sweep is slow, so it is cached."""

import hashlib
import json
import math
from dataclasses import astuple
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.quality import metrics, video_codecs
from benchmarks.quality.clip import Clip
from benchmarks.quality.video_codecs import LADDERS, QUALITIES, EncoderSetting, code
from shared.arrays import Floats

STEPS_BETWEEN = 24
BITS_PER_PIXEL = 0.15
"""A ladder of qualities ends here, where a larger picture or more frames do better."""
HIGHEST_RATE = 230_000
"""Bits a second."""
RATE, LANDMARKS, IDENTITY = 3, 4, 5
"""Columns, after those of the setting."""


class PeerCurve:
    """Rates count every byte. Between two qualities, scores are linear in the log of the rate."""

    def __init__(self, clip: Clip, folder: Path) -> None:
        inputs = (Path(metrics.__file__), Path(video_codecs.__file__), clip.path)
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
        cached = folder / f"av1-{clip.path.stem}-{digest[:8]}.json"
        if not cached.exists():
            cached.write_text(json.dumps(_sweep(clip)))
        self.uncoded_identity, rows = json.loads(cached.read_text())
        points = np.array(rows)
        points[:, RATE] = np.log(points[:, RATE])
        between = [
            np.linspace(low, high, STEPS_BETWEEN)
            for low, high in pairwise(points)
            if np.array_equal(low[:2], high[:2])
        ]
        self._points: Floats = np.concatenate([points, *between])
        self._points[:, RATE] = np.exp(self._points[:, RATE])

    def best(self, rate: float, column: int) -> float:
        """From whichever setting within `rate` is best for that score."""
        return float(self._within(rate)[:, column].min())

    def best_setting(self, rate: float) -> EncoderSetting:
        within = self._within(rate)
        return EncoderSetting(*map(math.ceil, within[within[:, IDENTITY].argmin(), :RATE] - 1e-6))

    def rate_to_match(self, identity: float) -> float:
        level = self._points[self._points[:, IDENTITY] <= identity, RATE]
        return float(level.min(initial=math.inf))

    def _within(self, rate: float) -> Floats:
        """If it cannot go so low, it gets its cheapest setting."""
        return self._points[self._points[:, RATE] <= max(rate, self._points[:, RATE].min())]


def _sweep(clip: Clip) -> tuple[float, list[list[float]]]:
    source, rows = clip.cut_outs(), []
    for side, steps in LADDERS.items():
        for step in steps:
            for quality in QUALITIES:
                setting = EncoderSetting(side, step, quality)
                size, pictures = code(source, clip.fps, setting, clip.scorer.frames)
                rate = 8 * size / clip.seconds
                rows.append([*astuple(setting), rate, *astuple(clip.scorer(pictures))])
                if rate > min(HIGHEST_RATE, BITS_PER_PIXEL * side**2 * clip.fps / step):
                    break
    return clip.scorer(dict(enumerate(source))).identity, rows
