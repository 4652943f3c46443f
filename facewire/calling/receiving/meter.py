"""One participant's statistics: for --stats, and as a line for the window and the terminal."""

from collections import deque
from dataclasses import replace

import numpy as np

from facewire.stats import Stats
from protocol.session.outputs import Counters, FinalBytes, Traffic
from shared.arrays import clamp

LONGEST_LATENCY_MS = 10_000
LIVE_REPORTS = 5
"""Of the session's counters, which come twice a second: the live line covers two seconds."""
SETTLING_PICTURES = 900
"""A latency is counted this much later, when the clock offset has been measured well."""


class Meter:
    def __init__(self) -> None:
        self._latencies = np.zeros(LONGEST_LATENCY_MS + 1, np.int64)  # a histogram does not grow
        self._unsettled: deque[float] = deque()
        self._recent: deque[Counters] = deque(maxlen=LIVE_REPORTS)
        self._rendered = 0
        self._last_delay: float | None = None
        self.counters = Counters(0, time=0.0, connected_at=0.0)
        self.name = ""
        self.forwarded_by = ""
        """Who last forwarded this participant's media to us."""
        self.status: list[str] = []
        """The rates, and then whatever is known of loss and delay; or else the trouble."""
        self.wire_rates = 0.0, 0.0
        """Out and in, in kbit/s."""

    @property
    def is_interrupted(self) -> bool:
        return self.counters.silence is not None

    @property
    def bytes_out(self) -> int:
        return self.counters.sent.wire + self.counters.signalling_out

    @property
    def bytes_in(self) -> int:
        return self.counters.received.wire + self.counters.signalling_in

    def update(self, counters: Counters) -> None:
        """From the network thread."""
        self.counters = counters
        self._recent.append(counters)
        if counters.silence is not None:
            self.status = [f"The link has been down for {counters.silence:.0f} s; waiting for it"]
        elif (seconds := counters.time - self._recent[0].time) > 0:
            self.status = self._live_figures(self._recent[0], counters, seconds)

    def finish(self, totals: FinalBytes) -> None:
        self.counters = replace(
            self.counters,
            sent=self.counters.sent._replace(wire=totals.bytes_out),
            received=self.counters.received._replace(wire=totals.bytes_in),
            signalling_out=totals.signalling_out,
            signalling_in=totals.signalling_in,
        )

    def picture_done(self, now: float, instant: float) -> None:
        """`instant` is when the face looked so, on the sender's clock."""
        self._rendered, self._last_delay = self._rendered + 1, now - instant
        self._unsettled.append(now - instant)
        if len(self._unsettled) > SETTLING_PICTURES:
            self._settle(self._unsettled.popleft())

    def stats(self, skipped: int) -> Stats:
        while self._unsettled:
            self._settle(self._unsettled.popleft())
        now, out, into = self.counters, self.counters.sent, self.counters.received
        began = now.connected_at if now.started_at is None else now.started_at
        seconds = max(now.time - began, 1e-3)
        # Under a cap, set-up's bytes are spread over the time before the call.
        paid_over = seconds if now.first_charged is None else now.time - now.first_charged
        return Stats(
            seconds=seconds,
            frames_sent=now.frames_sent,
            frames_dropped=now.frames_dropped + skipped,
            frames_received=now.frames_received,
            frames_lost=now.frames_lost,
            frames_rendered=self._rendered,
            messages_invalid=now.messages_invalid,
            face_bps=now.face_bps_out if now.frames_sent else now.face_bps_in,
            face_bps_out=now.face_bps_out,
            face_bps_in=now.face_bps_in,
            voice_bps=8 * (out.voice if now.frames_sent else into.voice) / seconds,
            voice_bps_out=8 * out.voice / seconds,
            voice_bps_in=8 * into.voice / seconds,
            avatar_bytes=now.avatar_bytes,
            wire_bps_out=8 * out.wire / paid_over,
            wire_bps_in=8 * into.wire / paid_over,
            bytes_out=self.bytes_out,
            bytes_in=self.bytes_in,
            latency_ms_p50=self._latency(0.5),
            latency_ms_p95=self._latency(0.95),
            blackouts=now.blackouts,
            name=self.name,
            relayed=now.is_relayed,
            forwarded_by=self.forwarded_by,
        )

    def _live_figures(self, before: Counters, now: Counters, seconds: float) -> list[str]:
        out, into = (
            _kbps(before.sent, now.sent, seconds),
            _kbps(before.received, now.received, seconds),
        )
        self.wire_rates = out[0], into[0]
        figures = [
            f"out {_described(*out)}, in {into[0]:.1f}"
            if now.frames_sent
            else f"in {_described(*into)}, out {out[0]:.1f}"
        ]
        if came := now.packets_received - before.packets_received:
            lost = max(0, now.packets_missing - before.packets_missing)
            figures.append(f"loss {lost / (came + lost):.0%}")
        if self._last_delay is not None and now.clock_offset is not None:
            figures.append(f"delay {1000 * (self._last_delay + now.clock_offset):.0f} ms")
        elif now.rtt is not None:
            figures.append(f"round trip {1000 * max(0, now.rtt):.0f} ms")
        return figures

    def _settle(self, across_clocks: float) -> None:
        if (offset := self.counters.clock_offset) is not None:
            milliseconds = clamp(1000 * (across_clocks + offset), 0, LONGEST_LATENCY_MS)
            self._latencies[round(milliseconds)] += 1

    def _latency(self, share: float) -> float | None:
        counts = self._latencies.cumsum()
        return float(np.searchsorted(counts, share * counts[-1])) if counts[-1] else None


def _kbps(before: Traffic, after: Traffic, seconds: float) -> list[float]:
    return [(end - start) / seconds / 125 for start, end in zip(before, after, strict=True)]


def _described(wire: float, face: float, voice: float, avatar: float) -> str:
    headers = max(0.0, wire - face - voice - avatar)
    parts = f"face {face:.1f}, voice {voice:.1f}, avatar {avatar:.1f}, headers {headers:.1f}"
    return f"{wire:.1f} kbit/s ({parts})"
