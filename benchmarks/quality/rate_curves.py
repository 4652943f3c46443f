"""A video codec's rate-quality curve, interpolated between the settings that were tried."""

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
    """One codec on one clip. Between two qualities, scores are linear in the log of the rate."""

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

    def best_scores(self, rate: float, rate_of: RateOf) -> QualityScores:
        """Each metric from whichever setting within `rate` is best for it."""
        scores = np.array([astuple(result.scores) for _, result in self._within(rate, rate_of)])
        return QualityScores(
            *scores[:, :2].min(axis=0).tolist(), *scores[:, 2:].max(axis=0).tolist()
        )

    def best_setting(self, rate: float) -> EncoderSetting:
        within = self._within(rate, steady)
        return min(within, key=lambda each: each[1].scores.landmarks * each[1].scores.identity)[0]

    def rate_to_match(self, scores: QualityScores, rate_of: RateOf) -> float:
        """The lowest rate that matches both landmarks and identity; infinite if none does."""
        level = (
            rate_of(result)
            for _, result in self.points
            if result.scores.landmarks <= scores.landmarks
            and result.scores.identity <= scores.identity
        )
        return min(level, default=math.inf)

    def _within(self, rate: float, rate_of: RateOf) -> list[tuple[EncoderSetting, RatePoint]]:
        """A codec that cannot go so low gets its cheapest setting."""
        rate = max(rate, min(rate_of(result) for _, result in self.points))
        return [point for point in self.points if rate_of(point[1]) <= rate]


def _between(low: RatePoint, high: RatePoint, share: float) -> RatePoint:
    rates = (each(low) ** (1 - share) * each(high) ** share for each in (total, steady))
    scores = (1 - share) * np.array(astuple(low.scores)) + share * np.array(astuple(high.scores))
    return RatePoint(next(rates), next(rates), QualityScores(*scores.tolist()))
