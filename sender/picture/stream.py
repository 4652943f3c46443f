"""One receiver's live picture: when to refresh it, and with how many bytes."""

import math
from collections.abc import Sequence

import numpy as np

from protocol.avatar.live import (
    MOST_OFFERED,
    MOST_REFRESH_BYTES,
    NAME_BYTES,
    Bars,
    LiveTexture,
    Refresh,
)
from protocol.control import TextureHeld
from sender.picture.correction import correction
from sender.picture.demand import MOST_RATE, PictureDemand
from sender.picture.rate_control import HEADER_BYTES, RateModel
from sender.picture.remembered import key_frame_of, looks_like
from sender.picture.target import TargetPicture
from sender.picture.vp9 import COARSEST, QUICK, THOROUGH, Vp9Encoder, step_of
from shared.arrays import Picture, clamp
from shared.warp.atlas import ZERO, added_to_planes, atlas_of

SOONEST = 0.6
"""Of its interval, after which a refresh may follow one that was smaller than planned."""
LEAD_SECONDS = 0.15
"""The next refresh is made when the last has this long to go, so that the link is never idle."""
FAST_RATE = 60_000
"""Bits a second, from which a larger texture is coded by a quicker encoder."""
SPAN, FAST_SPAN = 80, 100
"""Texels to an eye span."""
KEY_BYTES = 1500
"""A good likeness, which crosses an idle link of 9.6 kbit/s in a second and a half."""
KEY_SECONDS = 0.6, 2.6
"""The least and the most of the rate that a key frame takes."""
KEY_TRIES = 3
FIRST_QUANTISER = 40
QUANTISERS_PER_DOUBLING = 11
"""Of a frame's size, roughly."""
FINEST_QUANTISER = 10
"""Finer than this, bytes go to the camera's noise."""
LARGEST_DROP = 10
"""Of the quantiser, from one refresh to the next, since the rate model is fitted to the last."""
FIRST_KEPT_SECONDS, LAST_KEPT_SECONDS = 3.0, 30.0
"""Between the refreshes that are marked to be remembered. It doubles from one to the other."""
LARGEST_PLAN = MOST_REFRESH_BYTES // 2
"""Bytes, which leaves room for the model to be wrong."""


class LiveStream:
    def __init__(self, chain: int = 0) -> None:
        self.chain = chain
        self.texture: LiveTexture | None = None
        """What the receiver will hold once every refresh has arrived."""
        self._encoder: Vp9Encoder | None = None
        self._model, self._quantiser, self._is_fast = RateModel(), FIRST_QUANTISER, False
        self._count, self._last_time, self._paid_at = 0, -math.inf, -math.inf
        self._offered: dict[bytes, LiveTexture] | None = {} if chain else None
        self._keep_at, self._keep_after = math.inf, FIRST_KEPT_SECONDS

    def offer(
        self, remembered: Sequence[LiveTexture], target: TargetPicture, demand: PictureDemand
    ) -> tuple[bytes, ...]:
        """The names to offer before the first refresh, which then waits for the answer."""
        if self._offered is not None:
            return ()
        is_worth_it = demand.refreshes_taken is not None and demand.rate < FAST_RATE
        alike = [each for each in remembered if is_worth_it and looks_like(each, target.texture)]
        self._offered = {each.digest[:NAME_BYTES]: each for each in alike[:MOST_OFFERED]}
        return tuple(self._offered)

    def take_answer(self, held: TextureHeld | None) -> None:
        if self._offered and held:
            texture, self._offered = self._offered.get(held.name), {}
            made = key_frame_of(texture) if texture else None
            if made and made[0].frame_name == held.key_frame:
                self._encoder, self.texture = made[1], LiveTexture(0.0, made[0].span, made[2])

    def span_for(self, demand: PictureDemand, camera_span: float) -> int:
        """It changes at most once, and only on a link where a key frame is quick to cross."""
        if self.texture and (self._is_fast or demand.rate < FAST_RATE):
            return self.texture.span
        return FAST_SPAN if demand.rate >= FAST_RATE and camera_span > SPAN else SPAN

    def is_due(self, demand: PictureDemand, time: float, interval: float) -> bool:
        if self._encoder is None:
            return not self._offered
        if 0 <= time - self._last_time < SOONEST * interval:
            return False
        lead = min(LEAD_SECONDS, interval / 2)
        if demand.refreshes_taken is None or demand.rate > MOST_RATE:
            has_room = time >= self._paid_at - lead
        else:
            has_room = True
        has_left = demand.bytes_waiting <= demand.planned_rate / 8 * lead
        return has_room and has_left and demand.refreshes_taken in (None, self._count)

    def refresh(
        self, target: TargetPicture, rate: float, interval: float, stamp: float, bars: Bars
    ) -> Refresh | None:
        """None if the receiver's picture is as good as it need be."""
        self._last_time = target.time
        is_key = self._encoder is None or (rate >= FAST_RATE and not self._is_fast)
        coded: tuple[bytes, Picture] | None
        if is_key:
            self._is_fast |= rate >= FAST_RATE
            coded = self._key_frame(target, _key_bytes(rate))
        else:
            coded = self._inter_frame(target, min(rate / 8 * interval, LARGEST_PLAN))
        if coded is None:
            return None
        self._keep_at = min(self._keep_at, target.time + self._keep_after)
        if is_kept := target.time >= self._keep_at:
            self._keep_at, self._keep_after = math.inf, min(2 * self._keep_after, LAST_KEPT_SECONDS)
        refresh = Refresh(stamp, target.span, is_key, coded[0], bars, is_kept)
        if len(refresh.pack()) > MOST_REFRESH_BYTES:  # it cannot be sent, so start again
            self._encoder = None
            return None
        self.texture, self._count = (
            LiveTexture(stamp, target.span, coded[1], bars, is_kept),
            self._count + 1,
        )
        self._paid_at = max(self._paid_at, target.time - interval) + 8 * len(coded[0]) / rate
        return refresh

    def _key_frame(self, target: TargetPicture, size: float) -> tuple[bytes, Picture]:
        width, height = atlas_of(target.span).size
        grey, quantiser = np.full((height * 3 // 2, width), ZERO, np.uint8), self._quantiser
        for _ in range(KEY_TRIES):
            self._encoder = Vp9Encoder(target.span, QUICK if self._is_fast else THOROUGH)
            change = correction(grey, target, step_of(quantiser), is_key=True)
            coded, self._quantiser = (
                self._encoder(added_to_planes(grey, change), quantiser),
                quantiser,
            )
            excess = math.log2(len(coded[0]) / (0.95 * size))
            quantiser += round(QUANTISERS_PER_DOUBLING * excess)
            quantiser = min(max(quantiser, FINEST_QUANTISER), COARSEST)
            if abs(quantiser - self._quantiser) <= 1:
                break
        return coded

    def _inter_frame(self, target: TargetPicture, size: float) -> tuple[bytes, Picture] | None:
        assert self._encoder and self.texture
        held, finest = self.texture.planes, max(FINEST_QUANTISER, self._quantiser - LARGEST_DROP)
        change = correction(held, target, step_of(self._quantiser), is_key=False)
        self._quantiser, expected = self._model.quantiser_for(change, size, finest)
        # The first refresh starts the call, and a kept one ends a wait, however little they change.
        is_awaited = not self._count or target.time >= self._keep_at
        if expected < min(2 * HEADER_BYTES, size / 2) and not is_awaited:
            return None
        coded = self._encoder(added_to_planes(held, change), self._quantiser)
        self._model.learn(len(coded[0]))
        return coded


def _key_bytes(rate: float) -> float:
    """A face that comes into view while the voice has the link cannot wait for a large one."""
    least, most = (rate / 8 * seconds for seconds in KEY_SECONDS)
    return clamp(clamp(KEY_BYTES, least, most), KEY_BYTES / 2, LARGEST_PLAN)
