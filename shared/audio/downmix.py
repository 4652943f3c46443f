"""Downmixing to mono, keeping a voice that is on any one channel or has reversed polarity."""

from collections.abc import Sequence

import numpy as np

from shared.arrays import Floats

MEMORY_SECONDS = 1.0
"""Time constant over which the channels' levels and correlations are averaged."""
INVERTED_CORRELATION = -0.3
"""A channel that correlates less than this with the loudest one has its polarity reversed."""
FRONT_SHARE = 0.707
"""Gain of the front side channels. The centre has 1, and the low-frequency channel 0."""
SURROUND_SHARE = 0.5
"""Gain of the surround channels."""


class Downmix:
    """A weighted sum in which no channel cancels another, as loud as the loudest channel.

    Equal channels give their mean. A silent channel does not halve the level.
    """

    def __init__(self, channels: Sequence[str], rate: int) -> None:
        """`channels` are FFmpeg's names for them, such as FL and LFE."""
        self._shares = np.array([_share(name) for name in channels])
        self._rate = rate
        self._covariance = np.zeros((len(channels), len(channels)))
        self._signs = np.ones(len(channels))
        self._weights: Floats | None = None

    def __call__(self, planes: Floats) -> Floats:
        """From channels × samples to samples."""
        count = planes.shape[1]
        self._covariance *= np.exp(-count / (self._rate * MEMORY_SECONDS))
        self._covariance += planes @ planes.T
        levels = np.sqrt(np.diag(self._covariance)) * (self._shares > 0)
        loudest = levels.argmax()
        if not levels[loudest]:
            return np.zeros(count)
        agreement = self._covariance[loudest] * self._signs * self._signs[loudest]
        self._signs[agreement < INVERTED_CORRELATION * levels * levels[loudest]] *= -1
        weights = self._signs * self._shares * levels[loudest] / (self._shares @ levels)
        before, self._weights = weights if self._weights is None else self._weights, weights
        # A sudden change of weights would click.
        fade = np.linspace(0, 1, count)
        return np.asarray((1 - fade) * (before @ planes) + fade * (weights @ planes))


def _share(channel: str) -> float:
    if channel.startswith("LFE"):
        return 0.0
    if channel in ("FL", "FR", "FLC", "FRC"):
        return FRONT_SHARE
    return SURROUND_SHARE if channel in ("BL", "BR", "BC", "SL", "SR") else 1.0
