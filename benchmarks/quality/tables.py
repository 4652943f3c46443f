"""What arrives of each clip in a first call, beside SVT-AV1 and beside the portrait."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from benchmarks.quality.call import FarEnd, call, continuous_speech, newest_by
from benchmarks.quality.clip import Clip
from benchmarks.quality.metrics import QualityScorer, QualityScores, false_pixels, flicker, over
from benchmarks.quality.peer import IDENTITY, LANDMARKS, PeerCurve
from benchmarks.report import face_clips, print_table
from shared.arrays import Picture
from shared.audio.samples import Samples

CAPS = 9600, 16_000, 32_000, 64_000, 256_000
CALM_CAPS = 9600, 32_000
FIRST_FACE_SECONDS = 3.0
"""After connecting."""
CALM_SECONDS = 6.0, 10.0
"""The shortest staged clip that is judged, and the most of it."""
TILES, TILE_PIXELS = 8, 200


@dataclass(frozen=True)
class CallScores:
    rate: float
    """Bits a second of motion and picture."""
    ours: QualityScores
    false_pixels: float
    flicker: tuple[float, float]
    """At a refresh, and between refreshes."""
    first_shown: float
    """Seconds after connecting."""
    first_identity: float
    peer: QualityScores
    peer_rate_ratio: float
    """What SVT-AV1 needs to draw level on identity, over `rate`."""


def picture(clips: Path, output: Path) -> None:
    speech, paths = continuous_speech(clips), face_clips(clips / "calls")
    print_scores({path.stem: judge(path, speech, output) for path in paths})


def judge(path: Path, speech: Samples, output: Path) -> dict[int, CallScores]:
    """Also draws a sheet of the clip: the camera, and below it each cap."""
    clip, scores = Clip(path), {}
    peer = PeerCurve(clip, output)
    shown = [clip.judged[n] for n in np.linspace(0, len(clip.judged) - 1, TILES).astype(int)]
    rows = [[clip.crops[number] for number in shown]]
    for cap in CAPS:
        scores[cap] = _scores(clip, arrival := call(clip, speech, cap), peer)
        rows.append([over(newest_by(arrival.drawn, number)) for number in shown])
    _write_sheet(rows, output / f"picture-{path.stem}.png")
    return scores


def print_scores(scores: Mapping[str, Mapping[int, CallScores]]) -> None:
    def summary(cap: int) -> list[str]:
        each = [clip[cap] for clip in scores.values()]

        def spread(read: Callable[[CallScores], float], form: str, worst: str = "max") -> str:
            values = np.array([read(one) for one in each])
            return f"{np.nanmedian(values):{form}} ({getattr(np, 'nan' + worst)(values):{form}})"

        return [
            f"{cap / 1000:g}k",
            spread(lambda s: s.rate / 1000, ".1f"),
            spread(lambda s: s.ours.identity, ".3f"),
            spread(lambda s: s.false_pixels, ".1%"),
            spread(lambda s: s.peer.identity, ".3f"),
            spread(lambda s: s.peer_rate_ratio, ".1f", "min"),
            str(sum(s.peer.identity < s.ours.identity for s in each)),
            str(sum(s.peer.landmarks < s.ours.landmarks for s in each)),
            spread(lambda s: s.flicker[0] / s.flicker[1], ".2f"),
            spread(lambda s: s.first_shown, ".1f"),
            spread(lambda s: s.first_identity, ".2f"),
        ]

    header = ["cap", "motion and picture, kbit/s", "identity", "false pixels", "AV1's identity"]
    header += ["AV1's bytes to draw level", "AV1 wins on identity", "on landmarks"]
    header += ["flicker at a refresh, over between", "first face, s", "its identity by 3 s"]
    caps = list(next(iter(scores.values())))
    print_table(header, map(summary, caps))
    print_table(
        ["identity, AV1's, false pixels", *(f"{cap / 1000:g}k" for cap in caps)],
        (
            [
                name,
                *(
                    f"{s.ours.identity:.2f}, {s.peer.identity:.2f}, {s.false_pixels:.0%}"
                    for s in clip.values()
                ),
            ]
            for name, clip in scores.items()
        ),
    )


def calm(clips: Path, output: Path) -> None:
    """The staged clips, with a live picture and with `--picture portrait`."""
    speech, rows, names = continuous_speech(clips), [], []
    for path in face_clips(clips):
        if (clip := Clip(path, CALM_SECONDS[1])).seconds >= CALM_SECONDS[0]:
            calls = (
                call(clip, speech, cap, live=live) for cap in CALM_CAPS for live in (True, False)
            )
            rows.append([_likeness(clip.scorer, each).identity for each in calls])
            names.append(path.stem)
    header = [f"{cap / 1000:g}k {kind}" for cap in CALM_CAPS for kind in ("live", "portrait")]
    table = zip([*names, "median"], [*rows, np.median(rows, axis=0).tolist()], strict=True)
    print_table(["identity", *header], ([name, *(f"{x:.3f}" for x in row)] for name, row in table))


def _likeness(scorer: QualityScorer, arrival: FarEnd) -> QualityScores:
    return scorer({n: over(newest_by(arrival.drawn, n)) for n in scorer.frames})


def _scores(clip: Clip, arrival: FarEnd, peer: PeerCurve) -> CallScores:
    drawn, rate = arrival.drawn, 8 * arrival.payload_bytes / clip.seconds
    ours = _likeness(clip.scorer, arrival)
    false = [
        false_pixels(newest_by(drawn, n), clip.crops[n], clip.span_at(n)) for n in clip.judged[::4]
    ]
    changes: tuple[list[float], list[float]] = [], []
    for n in clip.judged:
        if n in drawn and n - 1 in drawn:
            change = flicker([drawn[n - 1], drawn[n]], clip.crops[n - 1 : n + 1])
            changes[n not in arrival.refreshed].append(change)
    at_refresh, between = (float(np.mean(each)) if each else np.nan for each in changes)
    early = [n for n, at in arrival.shown_at.items() if at <= FIRST_FACE_SECONDS][-6:]
    first = QualityScorer(clip.crops, early) if early else None
    return CallScores(
        rate,
        ours,
        float(np.mean(false)),
        (at_refresh, between),
        min(arrival.shown_at.values()),
        _likeness(first, arrival).identity if first and first.frames else np.nan,
        QualityScores(peer.best(rate, LANDMARKS), peer.best(rate, IDENTITY)),
        peer.rate_to_match(ours.identity) / rate,
    )


def _write_sheet(rows: Sequence[Sequence[Picture]], path: Path) -> None:
    size, area = (TILE_PIXELS, TILE_PIXELS), cv2.INTER_AREA
    sheet = np.vstack(
        [np.hstack([cv2.resize(each, size, interpolation=area) for each in row]) for row in rows]
    )
    path.write_bytes(cv2.imencode(".png", sheet[..., ::-1])[1].tobytes())
