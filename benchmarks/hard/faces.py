"""Found rate, point error and jitter on hard variants of real clips, and error by skin tone."""

from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from benchmarks.hard.bars import draw_bars
from benchmarks.hard.mediapipe_process import MediaPipe, mediapipe
from benchmarks.hard.scores import GROSS_ERROR_PERCENT, lengths, mean, points_of
from benchmarks.hard.variants import ClipVariant, variants
from benchmarks.report import face_clips, print_table
from benchmarks.skin.fairness import TONES, lightness
from sender.sources.frame import Frame
from sender.sources.opening import open_source
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Floats
from shared.points import POINT
from tools.london_set import MARKED, people

FRAMES = 75
"""Of each clip."""
MAX_SIDE_PIXELS = 640
TILE_PIXELS = 160
STILL_REPEATS = 5
"""A still is tracked this many times, since MediaPipe's first result is its least accurate."""
MEASURES = "found", "astray", "point error", "jitter"


def _with_reference(clip: Path, baseline: MediaPipe) -> ClipVariant:
    """The reference points are the mean of the two trackers' on the unaltered clip."""
    frames = []
    for frame in islice(open_source(str(clip)).frames(), FRAMES):
        scale = min(1.0, MAX_SIDE_PIXELS / max(frame.picture.shape))
        small = cv2.resize(frame.picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        frames.append(Frame(frame.time, np.asarray(small, np.uint8)))
    ours = points_of(map(WebcamTracker(flows=False).track, frames))
    truth = (ours + baseline.track([frame.picture for frame in frames])[0]) / 2
    if np.isnan(truth).any():
        raise SystemExit(f"{clip} does not show a face throughout; move it to a folder below")
    across = truth[:, POINT["eye_left_outer"]] - truth[:, POINT["eye_right_outer"]]
    return ClipVariant(frames, truth, float(np.median(np.linalg.norm(across, axis=1))))


def _scores(variant: ClipVariant, readings: list[Floats]) -> Floats:
    """Measures × trackers × frames.

    Error and jitter count only where both have the face, unless one of them never has.
    """
    misses = 100 * (np.array(readings) - variant.truth) / variant.span
    errors = np.array([lengths(each) for each in misses])
    found, gross_error = errors <= GROSS_ERROR_PERCENT, errors > GROSS_ERROR_PERCENT
    shared = found[found.any(axis=1)].all(axis=0)
    misses[~(found & shared)] = np.nan
    steps = np.diff(misses, axis=1, prepend=np.nan)
    table = [
        100 * found,
        100 * gross_error,
        *([lengths(m) for m in each] for each in (misses, steps)),
    ]
    return np.array(table)[..., ~np.isnan(variant.truth).all(axis=(1, 2))]


def hard_faces(clips: Path, output: Path, python: Path | None) -> None:
    trials: dict[str, list[Floats]] = {}
    contact_sheet = []
    with mediapipe(python, output) as baseline:
        originals = [_with_reference(clip, baseline) for clip in face_clips(clips)[::2]]
        for variant, other in zip(originals, originals[1:] + originals[:1], strict=True):
            for name, vary in variants(other).items():
                hard = vary(variant)
                ours = points_of(map(WebcamTracker().track, hard.frames))
                readings = [ours, baseline.track(hard.pictures)[0]]
                trials.setdefault(name, []).append(_scores(hard, readings))
                contact_sheet.append(
                    cv2.resize(hard.pictures[len(ours) * 3 // 5], (TILE_PIXELS, TILE_PIXELS))
                )
    tiles = np.vstack(
        [np.hstack(list(row)) for row in np.split(np.array(contact_sheet), len(originals))]
    )
    (output / "hard-variants.png").write_bytes(cv2.imencode(".png", tiles[..., ::-1])[1].tobytes())
    table = np.array([np.apply_along_axis(mean, 2, np.dstack(each)) for each in trials.values()])
    print_table(
        ["ours / MediaPipe", *MEASURES],
        (
            (name, *(_pair(pair, digits) for pair, digits in zip(row, (1, 1, 2, 2), strict=True)))
            for name, row in zip(trials, table, strict=True)
        ),
    )
    units = "frames", "frames", "eye span", "eye span"
    panels = {f"{name}, % of {units[n]}": table[:, n] for n, name in enumerate(MEASURES)}
    draw_bars(list(trials), panels, output / "hard-faces.png")


def skin_tones(stills: Path, output: Path, python: Path | None) -> None:
    """Against the points that people marked, in percent of the marked eye span."""
    everyone, names, errors = people(stills), list(MARKED), []
    with mediapipe(python, output) as baseline:
        for person in everyone:
            frames = [Frame(number / 30, person.neutral) for number in range(STILL_REPEATS)]
            ours = points_of(map(WebcamTracker().track, frames))[-1]
            theirs = baseline.track([person.neutral] * STILL_REPEATS)[0][-1]
            both = np.array([ours, theirs])[:, [POINT[name] for name in names]]
            right, left = (person.marks[names.index(f"eye_{s}_outer")] for s in ("right", "left"))
            errors.append(100 * lengths(both - person.marks) / np.linalg.norm(left - right))
    levels = np.array([lightness(person) for person in everyone])
    held_out = np.array([person.held_out for person in everyone])
    rows, means = [], {}
    for tone, (low, high) in TONES.items():
        if (chosen := (low <= levels) & (levels < high)).any():
            group, unseen = np.array(errors)[chosen], np.array(errors)[chosen & held_out]
            means[tone] = np.array([mean(each) for each in group.T])
            found = " / ".join(map(str, np.isfinite(group).sum(axis=0)))
            figures = means[tone], np.fmax.reduce(group), np.array([mean(e) for e in unseen.T])
            cells = (_pair(pair, 2) for pair in figures)
            rows.append((f"{tone}, L* {low} to {high}", len(group), found, *cells, len(unseen)))
    header = ["people", "found", "mean error", "worst person", "mean, held out", "held out"]
    print_table(["ours / MediaPipe", *header], rows)
    panels = {"point error, % of eye span": np.array(list(means.values()))}
    draw_bars(list(means), panels, output / "hard-tones.png")


def _pair(values: Floats, digits: int) -> str:
    return " / ".join("-" if np.isnan(value) else f"{value:.{digits}f}%" for value in values)
