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

RATE = 5000


@dataclass(frozen=True)
class ClipComparison:
    name: str
    seconds: float
    bill: ByteBreakdown
    ours: RatePoint
    reaches: dict[str, RateQualityCurve]


def quality(clips: Path, output: Path) -> None:
    contests = [_contest(Clip(path), output) for path in face_clips(clips)]
    pictures.plot({c.name: (c.ours, c.reaches) for c in contests}, output / "rate-quality.png")
    _print_ours(contests)
    _print_marks(contests, steady, [RATE] * len(contests))
    _print_marks(contests, total, [contest.ours.total_rate for contest in contests])
    _print_medians(contests)
    _print_levels(contests)


def _contest(clip: Clip, output: Path) -> ClipComparison:
    swept, take = sweep(clip, output), take_of(clip.path, output)
    reaches = {codec: RateQualityCurve(swept, codec) for codec in video_codecs.CODECS}
    faces = list(TakeReader(take).states())
    shown = distinctive_frames(faces)
    drawn = pictures_of(take, {*clip.judge.frames, *shown}, clip.size)
    bill = byte_breakdown(take)
    ours = RatePoint.of(clip, bill.first, bill.motion + bill.views, clip.judge(drawn))

    rows = {
        "source": [clip.pictures[number] for number in shown],
        f"facewire {ours.steady_rate / 1000:.1f} kbit/s": [drawn[number] for number in shown],
    }
    for codec, reach in reaches.items():
        setting = reach.best_setting(RATE)
        frames = video_codecs.shrunk(clip.pictures, setting)
        coded = video_codecs.code(frames, clip.fps, setting, shown, clip.size)
        label = f"{codec} {8 * coded.later_bytes / clip.seconds / 1000:.1f} kbit/s"
        rows[label] = [coded.pictures[number] for number in shown]
    poses = (faces[number].pose for number in shown)
    boxes = [np.array([at.x, at.y + 0.25 * at.scale, 3 * at.scale]) for at in poses]
    pictures.strip(rows, boxes, output / f"strip-{clip.path.stem}.png")
    return ClipComparison(clip.path.stem, clip.seconds, bill, ours, reaches)


def _print_ours(contests: Sequence[ClipComparison]) -> None:
    def row(contest: ClipComparison) -> list[str]:
        bill, ours = contest.bill, contest.ours
        parts = (8 * size / contest.seconds for size in (bill.motion, bill.views))
        counts = contest.seconds, bill.portrait, *parts, ours.steady_rate, ours.total_rate
        return [contest.name, *(f"{count:,.0f}" for count in counts), *_cells(ours.marks)]

    header = ["clip", "seconds", "portrait, bytes", "motion", "views", "steady", "total"]
    print_table(
        [*header, "landmarks", "identity", "SSIM face", "mouth", "eyes"], map(row, contests)
    )


def _print_marks(
    contests: Sequence[ClipComparison], rate_of: RateOf, rates: Sequence[float]
) -> None:
    rows = []
    for contest, rate in zip(contests, rates, strict=True):
        ours = contest.ours.marks
        theirs = [reach.best_marks(rate, rate_of) for reach in contest.reaches.values()]
        won = [
            mark
            for mark in ("landmarks", "identity")
            if all(getattr(ours, mark) < getattr(each, mark) for each in theirs)
        ]
        cells = (" / ".join(_cells(marks)[:2]) for marks in (ours, *theirs))
        rows.append((contest.name, *cells, "both" if len(won) == 2 else "".join(won) or "neither"))
    first = f"at {RATE:,} bit/s steady" if rate_of is steady else "at facewire's total rate"
    print_table([first, "facewire", *video_codecs.CODECS, "facewire is best on"], rows)


def _print_medians(contests: Sequence[ClipComparison]) -> None:
    marks = {"facewire": [contest.ours.marks for contest in contests]}
    for codec in video_codecs.CODECS:
        marks[codec] = [contest.reaches[codec].best_marks(RATE, steady) for contest in contests]
    rows = (
        (name, *_cells(QualityScores(*np.median([astuple(one) for one in each], axis=0).tolist())))
        for name, each in marks.items()
    )
    first = f"median at {RATE:,} bit/s steady"
    print_table([first, "landmarks", "identity", "SSIM face", "mouth", "eyes"], rows)


def _print_levels(contests: Sequence[ClipComparison]) -> None:
    def cell(reach: RateQualityCurve, ours: RatePoint) -> str:
        rates = (reach.rate_to_match(ours.marks, each) for each in (steady, total))
        level, whole = rates
        if math.isinf(level):
            return "not reached"
        return f"{level:,.0f}: {level / ours.steady_rate:.1f}× / {whole / ours.total_rate:.1f}×"

    rows = ((c.name, *(cell(reach, c.ours) for reach in c.reaches.values())) for c in contests)
    print_table(["to draw level", *video_codecs.CODECS], rows)


def _cells(marks: QualityScores) -> list[str]:
    return [f"{marks.landmarks:.2%}", *(f"{mark:.3f}" for mark in astuple(marks)[1:])]
