"""Whether our uplink is thin, or ample enough to forward on, with hysteresis between the two."""

from collections.abc import Sequence
from math import inf

from protocol.congestion.estimator import BandwidthEstimator

THIN_RATE = 64_000
"""Bits a second, to all others together, under which an end is thin."""
AMPLE_RATE = 128_000
"""Bits a second, from which an end stops being thin, and may forward."""
THIN_SECONDS = 2.0
"""For which estimates must stay under `THIN_RATE`. A cap counts at once."""
AMPLE_SECONDS = 15.0
"""For which the estimates of a thin end must stay over `AMPLE_RATE`."""


class UplinkMonitor:
    def __init__(self, cap: float | None) -> None:
        self._cap = cap or inf
        self.is_thin = self._cap < THIN_RATE
        self._is_suspected = False
        self._agreed_at: float | None = None
        """When the estimates last agreed with `is_thin`."""

    @property
    def is_ample(self) -> bool:
        return not self.is_thin and self._cap >= AMPLE_RATE

    def suspect_thin(self) -> None:
        """Before any estimate: links that each start at the whole rate would bury a thin one."""
        if self._agreed_at is None:
            self.is_thin = self._is_suspected = True

    def update(self, now: float, estimators: Sequence[BandwidthEstimator]) -> None:
        """`estimators` are those of the links that carry our media."""
        if self._cap < THIN_RATE:
            return
        # The slow link may have been that of the member in whose process the room is.
        if self._is_suspected and any(map(_is_measured_ample, estimators)):
            self.is_thin = self._is_suspected = False
        # An estimate that has met no limit says only that the link carries at least that.
        if self.is_thin:
            rates = [each.rate if each.has_met_limit else inf for each in estimators]
            agrees = bool(rates) and sum(rates) < min(AMPLE_RATE, 0.9 * self._cap)
        else:
            rates = [each.rate if each.has_lasting_limit else inf for each in estimators]
            agrees = not rates or sum(rates) >= THIN_RATE
        if agrees or self._agreed_at is None:
            self._agreed_at = now
        elif now - self._agreed_at >= (AMPLE_SECONDS if self.is_thin else THIN_SECONDS):
            self.is_thin, self._agreed_at = not self.is_thin, now
            self._is_suspected = False


def _is_measured_ample(estimator: BandwidthEstimator) -> bool:
    return AMPLE_RATE <= estimator.share_reported < inf and not estimator.has_decreased
