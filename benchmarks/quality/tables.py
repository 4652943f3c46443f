"""Every clip through facewire and through the video codecs, as tables, a plot and strips."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from benchmarks.likeness import distinctive_frames
from benchmarks.quality import pictures, video_codecs
from benchmarks.quality.facewire_run import ByteBreakdown, byte_breakdown, pictures_of, take_of
from benchmarks.quality.metrics import QualityScores
from benchmarks.quality.rate_curves import RateOf, RateQualityCurve, steady, total
from benchmarks.quality.sweep import Clip, RatePoint, sweep
from benchmarks.report import face_clips, print_table
from facewire.files.takes import TakeReader

COMPARED_BPS = 5000


@dataclass(frozen=True)
class ClipComparison:
    name: str
    seconds: float
    breakdown: ByteBreakdown
    ours: RatePoint
    curves: dict[str, RateQualityCurve]


def quality(clips: Path, output: Path) -> None:
    comparisons = [_compare(Clip(path), output) for path in face_clips(clips)]
    pictures.plot({c.name: (c.ours, c.curves) for c in comparisons}, output / "rate-quality.png")
    _print_ours(comparisons)
    _print_scores(comparisons, steady, [COMPARED_BPS] * len(comparisons))
    _print_scores(comparisons, total, [comparison.ours.total_rate for comparison in comparisons])
    _print_medians(comparisons)
    _print_matching_rates(comparisons)


def _compare(clip: Clip, output: Path) -> ClipComparison:
    swept, take = sweep(clip, output), take_of(clip.path, output)
    curves = {codec: RateQualityCurve(swept, codec) for codec in video_codecs.CODECS}
    faces = list(TakeReader(take).states())
    shown = distinctive_frames(faces)
    drawn = pictures_of(take, {*clip.scorer.frames, *shown}, clip.size)
    breakdown = byte_breakdown(take)
    ours = RatePoint.of(
        clip, breakdown.first, breakdown.motion + breakdown.views, clip.scorer(drawn)
    )

    rows = {
        "source": [clip.pictures[number] for number in shown],
        f"facewire {ours.steady_rate / 1000:.1f} kbit/s": [drawn[number] for number in shown],
    }
    for codec, curve in curves.items():
        setting = curve.best_setting(COMPARED_BPS)
        frames = video_codecs.shrunk(clip.pictures, setting)
        coded = video_codecs.code(frames, clip.fps, setting, shown, clip.size)
        label = f"{codec} {8 * coded.later_bytes / clip.seconds / 1000:.1f} kbit/s"
        rows[label] = [coded.pictures[number] for number in shown]
    poses = (faces[number].pose for number in shown)
    boxes = [np.array([at.x, at.y + 0.25 * at.scale, 3 * at.scale]) for at in poses]
    pictures.strip(rows, boxes, output / f"strip-{clip.path.stem}.png")
    return ClipComparison(clip.path.stem, clip.seconds, breakdown, ours, curves)


def _print_ours(comparisons: Sequence[ClipComparison]) -> None:
    def row(comparison: ClipComparison) -> list[str]:
        breakdown, ours = comparison.breakdown, comparison.ours
        parts = (8 * size / comparison.seconds for size in (breakdown.motion, breakdown.views))
        counts = comparison.seconds, breakdown.portrait, *parts, ours.steady_rate, ours.total_rate
        return [comparison.name, *(f"{count:,.0f}" for count in counts), *_cells(ours.scores)]

    header = ["clip", "seconds", "portrait, bytes", "motion", "views", "steady", "total"]
    print_table(
        [*header, "landmarks", "identity", "SSIM face", "mouth", "eyes"], map(row, comparisons)
    )


def _print_scores(
    comparisons: Sequence[ClipComparison], rate_of: RateOf, rates: Sequence[float]
) -> None:
    rows = []
    for comparison, rate in zip(comparisons, rates, strict=True):
        ours = comparison.ours.scores
        theirs = [curve.best_scores(rate, rate_of) for curve in comparison.curves.values()]
        won = [
            metric
            for metric in ("landmarks", "identity")
            if all(getattr(ours, metric) < getattr(each, metric) for each in theirs)
        ]
        cells = (" / ".join(_cells(scores)[:2]) for scores in (ours, *theirs))
        rows.append(
            (comparison.name, *cells, "both" if len(won) == 2 else "".join(won) or "neither")
        )
    first = f"at {COMPARED_BPS:,} bit/s steady" if rate_of is steady else "at facewire's total rate"
    print_table([first, "facewire", *video_codecs.CODECS, "facewire is best on"], rows)


def _print_medians(comparisons: Sequence[ClipComparison]) -> None:
    scores = {"facewire": [comparison.ours.scores for comparison in comparisons]}
    for codec in video_codecs.CODECS:
        scores[codec] = [
            comparison.curves[codec].best_scores(COMPARED_BPS, steady) for comparison in comparisons
        ]
    rows = (
        (name, *_cells(QualityScores(*np.median([astuple(one) for one in each], axis=0).tolist())))
        for name, each in scores.items()
    )
    first = f"median at {COMPARED_BPS:,} bit/s steady"
    print_table([first, "landmarks", "identity", "SSIM face", "mouth", "eyes"], rows)


def _print_matching_rates(comparisons: Sequence[ClipComparison]) -> None:
    def cell(curve: RateQualityCurve, ours: RatePoint) -> str:
        rates = (curve.rate_to_match(ours.scores, each) for each in (steady, total))
        level, whole = rates
        if math.isinf(level):
            return "not reached"
        return f"{level:,.0f}: {level / ours.steady_rate:.1f}× / {whole / ours.total_rate:.1f}×"

    rows = ((c.name, *(cell(curve, c.ours) for curve in c.curves.values())) for c in comparisons)
    print_table(["to draw level", *video_codecs.CODECS], rows)


def _cells(scores: QualityScores) -> list[str]:
    return [f"{scores.landmarks:.2%}", *(f"{metric:.3f}" for metric in astuple(scores)[1:])]
