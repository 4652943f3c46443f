"""The statistics of a call or a take."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Stats:
    """The keys of --stats and of `measure --json`; docs/usage.md defines each."""

    seconds: float = 0.0
    frames_sent: int = 0
    frames_dropped: int = 0
    frames_received: int = 0
    frames_lost: int = 0
    frames_rendered: int = 0
    messages_invalid: int = 0
    face_bps: float = 0.0
    face_bps_out: float = 0.0
    face_bps_in: float = 0.0
    voice_bps: float = 0.0
    voice_bps_out: float = 0.0
    voice_bps_in: float = 0.0
    avatar_bytes: int = 0
    wire_bps_out: float = 0.0
    wire_bps_in: float = 0.0
    bytes_out: int = 0
    bytes_in: int = 0
    wire_estimated: bool = False
    latency_ms_p50: float | None = None
    latency_ms_p95: float | None = None
    blackouts: int = 0
    name: str = ""
    relayed: bool = False
    forwarded_by: str = ""
    people: tuple["Stats", ...] = ()

    def to_json(self) -> str:
        return json.dumps(self._values(), indent=2) + "\n"

    def _values(self) -> dict[str, object]:
        values = {k: round(v, 3) if isinstance(v, float) else v for k, v in vars(self).items()}
        return values | {"people": [each._values() for each in self.people]}


def bytes_used(out: int, into: int) -> str:
    """In decimal units, as links are billed."""
    unit, size, places = ("MB", 1e6, 2) if out + into >= 999_500 else ("kB", 1e3, 0)
    total, sent, received = (f"{count / size:.{places}f}" for count in (out + into, out, into))
    return f"used {total} {unit} ({sent} out, {received} in)"


def combine_stats(people: Sequence[Stats], seconds: float) -> Stats:
    """Counts add up, rates are spread over all the `seconds`, and delays are the worst."""
    if len(people) < 2:
        return replace(people[0], people=tuple(people)) if people else Stats()
    totals: dict[str, Any] = {}
    for field in fields(Stats):
        values = [getattr(each, field.name) for each in people]
        if "_bps" in field.name:
            bits = (rate * each.seconds for rate, each in zip(values, people, strict=True))
            totals[field.name] = sum(bits) / seconds
        elif field.type is int:
            totals[field.name] = sum(values)
        elif field.name.startswith("latency"):
            totals[field.name] = max((each for each in values if each is not None), default=None)
    relayed = any(each.relayed for each in people)
    return Stats(seconds=seconds, relayed=relayed, people=tuple(people), **totals)
