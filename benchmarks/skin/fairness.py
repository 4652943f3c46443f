"""Whether a face is found, by skin tone and by light, on people left out of training."""

from pathlib import Path

import cv2
import numpy as np

from benchmarks.report import print_table
from sender.sources.frame import Frame
from sender.trackers.skin.detection.detector import candidates
from sender.trackers.skin.tracker import SEARCHES, SkinTracker
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Picture
from shared.face import FaceState
from tools.london_set import MARKED, LondonSetSubject, people

TONES = {"dark": (0, 45), "medium": (45, 62), "light": (62, 100)}
"""By the CIE lightness of the cheeks."""
LIGHTS = {
    "studio": (1.0, 1.0, 1.0),
    "dim": (0.35, 0.35, 0.35),
    "very dim": (0.15, 0.15, 0.15),
    "warm": (1.0, 0.8, 0.55),
    "cold": (0.7, 0.85, 1.0),
    "green": (0.8, 1.0, 0.75),
    "dim and cold": (0.25, 0.3, 0.35),
}
"""Gains on the levels of red, green and blue."""
NOISE_LEVELS = 2.0
MAX_ERROR_SPANS = 0.15
"""A fit whose points are further off than this has not found the face."""


def lightness(person: LondonSetSubject) -> float:
    marks = dict(zip(MARKED, person.marks.astype(int), strict=True))
    (left, top), (right, _) = marks["eye_right_outer"], marks["eye_left_outer"]
    cheeks = person.neutral[top + (right - left) // 6 : marks["lip_upper"][1], left:right]
    return float(np.median(cv2.cvtColor(cheeks, cv2.COLOR_RGB2Lab)[..., 0])) / 2.55


def relit(picture: Picture, gains: tuple[float, ...], rng: np.random.Generator) -> Picture:
    noise = NOISE_LEVELS * rng.standard_normal(picture.shape, np.float32)
    return np.asarray(np.clip(picture * np.array(gains, np.float32) + noise, 0, 255), np.uint8)


def _trial(picture: Picture, true: FaceState) -> tuple[bool, bool, float]:
    """Whether colour and template offer the face, whether it is found, and the points' error."""
    eyes, span = complex(true.pose.x, true.pose.y), true.pose.scale
    offered = any(
        abs(each.between_eyes - eyes) + abs(each.eye_line - span) < 0.4 * span
        for each in candidates(picture)
    )
    tracker = SkinTracker()
    for search in range(len(SEARCHES)):
        state = tracker.track(Frame(search / 5, picture))
        error = float(np.linalg.norm(state.points - true.points, axis=1).mean() / span)
        if state.found and error < MAX_ERROR_SPANS:
            return offered, True, error
    return offered, False, np.nan


def fairness(stills: Path) -> None:
    rng, unseen = np.random.default_rng(0), [each for each in people(stills) if each.held_out]
    groups = {
        tone: [
            (picture, WebcamTracker().track(Frame(0.0, picture)))
            for person in unseen
            if low <= lightness(person) < high
            for picture in (person.neutral, person.smiling)
        ]
        for tone, (low, high) in TONES.items()
    }

    def cell(tone: str, gains: tuple[float, ...]) -> str:
        trials = [_trial(relit(picture, gains, rng), true) for picture, true in groups[tone]]
        offered, found, errors = np.array(trials).T
        return f"{offered.sum():.0f}, {found.sum():.0f}; {np.nanmean(errors):.1%}"

    tones = [tone for tone in TONES if groups[tone]]
    print_table(
        ["light", *(f"{tone}, {len(groups[tone])} pictures" for tone in tones)],
        ((light, *(cell(tone, gains) for tone in tones)) for light, gains in LIGHTS.items()),
    )
