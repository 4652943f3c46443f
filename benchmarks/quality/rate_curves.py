"""What a video codec can do at a rate, read between the settings that were tried."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import astuple, replace
from itertools import pairwise

import numpy as np

from benchmarks.quality.metrics import QualityScores
from benchmarks.quality.sweep import RatePoint
from benchmarks.quality.video_codecs import EncoderSetting

STEPS_BETWEEN = 24
RateOf = Callable[[RatePoint], float]


def steady(result: RatePoint) -> float:
    return result.steady_rate


def total(result: RatePoint) -> float:
    return result.total_rate


class RateQualityCurve:
    """One codec on one clip. Between two qualities, marks follow the logarithm of the rate."""

    def __init__(self, swept: dict[EncoderSetting, RatePoint], codec: str) -> None:
        ladders = defaultdict(list)
        for setting, result in swept.items():
            if setting.codec == codec:
                ladders[replace(setting, quality=0)].append((setting, result))
        self.points = [point for ladder in ladders.values() for point in ladder]
        for ladder in ladders.values():
            for (setting, low), (next_setting, high) in pairwise(ladder):
                for share in np.arange(1, STEPS_BETWEEN) / STEPS_BETWEEN:
                    quality = setting.quality + share * (next_setting.quality - setting.quality)
                    between = replace(setting, quality=round(quality))
                    self.points.append((between, _between(low, high, share)))

    def best_marks(self, rate: float, rate_of: RateOf) -> QualityScores:
        """Each mark from whichever setting is best for it."""
        marks = np.array([astuple(result.marks) for _, result in self._within(rate, rate_of)])
        return QualityScores(*marks[:, :2].min(axis=0).tolist(), *marks[:, 2:].max(axis=0).tolist())

    def best_setting(self, rate: float) -> EncoderSetting:
        within = self._within(rate, steady)
        return min(within, key=lambda each: each[1].marks.landmarks * each[1].marks.identity)[0]

    def rate_to_match(self, marks: QualityScores, rate_of: RateOf) -> float:
        """On landmarks and identity at once. Infinite if nothing that was tried does."""
        level = (
            rate_of(result)
            for _, result in self.points
            if result.marks.landmarks <= marks.landmarks and result.marks.identity <= marks.identity
        )
        return min(level, default=math.inf)

    def _within(self, rate: float, rate_of: RateOf) -> list[tuple[EncoderSetting, RatePoint]]:
        """A codec that cannot go so low gets its cheapest setting."""
        rate = max(rate, min(rate_of(result) for _, result in self.points))
        return [point for point in self.points if rate_of(point[1]) <= rate]


def _between(low: RatePoint, high: RatePoint, share: float) -> RatePoint:
    rates = (each(low) ** (1 - share) * each(high) ** share for each in (total, steady))
    marks = (1 - share) * np.array(astuple(low.marks)) + share * np.array(astuple(high.marks))
    return RatePoint(next(rates), next(rates), QualityScores(*marks.tolist()))
