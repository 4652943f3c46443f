"""A call's figures: as they stand, and as a line for the window and the terminal."""

from collections import deque
from typing import NamedTuple

import numpy as np

from facewire.calling.talk.conversation import Conversation
from facewire.stats import Stats
from shared.arrays import clamp
from shared.clock import monotonic

LONGEST_LATENCY_MS = 10_000
LIVE_SECONDS = 2.0
SETTLING_PICTURES = 900
"""A delay is counted this much later, when a ping that was lost or queued no longer skews it."""


class _Flow(NamedTuple):
    """Bytes in one direction."""

    wire: float
    face: float
    voice: float
    avatar: float

    def described(self, seconds: float) -> str:
        wire, face, voice, avatar = (size / seconds / 125 for size in self)
        headers = max(0.0, wire - face - voice - avatar)
        parts = f"face {face:.1f}, voice {voice:.1f}, avatar {avatar:.1f}, headers {headers:.1f}"
        return f"{wire:.1f} kbit/s ({parts})"


class Meter:
    def __init__(self, conversation: Conversation) -> None:
        self._conversation = conversation
        self._latencies = np.zeros(LONGEST_LATENCY_MS + 1, np.int64)  # a histogram does not grow
        self._unsettled: deque[float] = deque()
        self._recent: deque[tuple[float, ...]] = deque()
        self._figures: list[str] = []
        self._rendered = 0
        self.wire_rates = 0.0, 0.0
        """Out and in, in kbit/s, as of the last live figures."""

    def picture_done(self, instant: float) -> None:
        """`instant` is when the face looked so, on the sender's clock."""
        self._rendered += 1
        self._unsettled.append(monotonic() - self._conversation.began - instant)
        if len(self._unsettled) > SETTLING_PICTURES:
            self._settle(self._unsettled.popleft())

    def stats(self, skipped: int) -> Stats:
        talk = self._conversation
        while self._unsettled:
            self._settle(self._unsettled.popleft())
        end = talk.ended or monotonic()
        seconds = max(end - (talk.live_since or talk.began), 1e-3)
        # Under a cap, set-up's bytes are spread over the time before the call.
        first = talk.peer.wire.first_charged
        paid_over = seconds if first is None else end - first
        sent, received = talk.encoder.tally, talk.intake.decoder.tally
        out, into = self._flows()
        return Stats(
            seconds=seconds,
            frames_sent=sent.count,
            frames_dropped=(talk.carrier.dropped if talk.carrier else 0) + skipped,
            frames_received=received.count,
            frames_lost=talk.intake.decoder.lost,
            frames_rendered=self._rendered,
            messages_invalid=talk.intake.invalid,
            face_bps=(sent if sent.count else received).bits_per_second,
            face_bps_out=sent.bits_per_second,
            face_bps_in=received.bits_per_second,
            voice_bps=8 * (out.voice if sent.count else into.voice) / seconds,
            voice_bps_out=8 * out.voice / seconds,
            voice_bps_in=8 * into.voice / seconds,
            avatar_bytes=talk.exchange.sender.bytes_sent or talk.exchange.receiver.bytes_received,
            wire_bps_out=8 * out.wire / paid_over,
            wire_bps_in=8 * into.wire / paid_over,
            latency_ms_p50=self._latency(0.5),
            latency_ms_p95=self._latency(0.95),
            blackouts=talk.vigil.blackouts,
            name=talk.name,
            relayed=talk.is_relayed,
        )

    def trouble(self) -> str | None:
        vigil = self._conversation.vigil
        if vigil.is_cut_off:
            return f"The link has been down for {vigil.silence:.0f} s; waiting for it"
        return None

    def live_figures(self) -> list[str]:
        """The last two seconds, renewed twice a second so that they can be read.

        They are the rates, and then whatever is known of loss and delay.
        """
        talk, now = self._conversation, monotonic()
        if not self._recent or now - self._recent[-1][0] >= 0.5:
            out, into = self._flows()
            self._recent.append((now, *self._packets(), *out, *into))
            while now - self._recent[0][0] > LIVE_SECONDS + 0.6:
                self._recent.popleft()
            seconds, came, lost, *sizes = np.subtract(self._recent[-1], self._recent[0]).tolist()
            if seconds:
                self.wire_rates = sizes[0] / seconds / 125, sizes[4] / seconds / 125
                self._figures = [self._rates(_Flow(*sizes[:4]), _Flow(*sizes[4:]), seconds)]
                if came:
                    self._figures.append(f"loss {max(lost, 0) / (came + max(lost, 0)):.0%}")
                if self._unsettled and talk.clock.ahead is not None:
                    delay = self._unsettled[-1] + talk.clock.ahead
                    self._figures.append(f"delay {1000 * delay:.0f} ms")
                elif talk.clock.ahead is not None:
                    self._figures.append(
                        f"round trip {1000 * max(0, talk.clock.round_trip):.0f} ms"
                    )
        return self._figures

    def _rates(self, out: _Flow, into: _Flow, seconds: float) -> str:
        if self._conversation.encoder.tally.count:
            return f"out {out.described(seconds)}, in {into.wire / seconds / 125:.1f}"
        return f"in {into.described(seconds)}, out {out.wire / seconds / 125:.1f}"

    def _flows(self) -> tuple[_Flow, _Flow]:
        talk = self._conversation
        voice, avatar = 0, talk.exchange.sender.bytes_sent
        their_avatar = talk.exchange.receiver.bytes_received
        if bundler := talk.intake.bundler:
            voice, avatar, their_avatar = (
                bundler.voice_bytes,
                bundler.parcels_out,
                bundler.parcels_in,
            )
        wire, theirs = talk.peer.wire, talk.intake.decoder.tally
        return (
            _Flow(wire.bytes_out, talk.encoder.tally.payload_bytes, voice, avatar),
            _Flow(
                wire.bytes_in, theirs.payload_bytes, talk.intake.voice.payload_bytes, their_avatar
            ),
        )

    def _packets(self) -> tuple[int, int]:
        """Those that came, and those that did not."""
        talk = self._conversation
        if bundler := talk.intake.bundler:
            return bundler.ledger.heard, bundler.ledger.missed
        return talk.intake.decoder.tally.count, talk.intake.decoder.lost

    def _settle(self, across_clocks: float) -> None:
        if (ahead := self._conversation.clock.ahead) is not None:
            self._latencies[
                round(clamp(1000 * (across_clocks + ahead), 0, LONGEST_LATENCY_MS))
            ] += 1

    def _latency(self, share: float) -> float | None:
        counts = self._latencies.cumsum()
        return float(np.searchsorted(counts, share * counts[-1])) if counts[-1] else None
