"""Eight degradations of a clip, each with its ground-truth points transformed to match."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from receiver.animation.parameters import REST
from sender.enrolment.segmentation import PersonSegmenter
from sender.simulators.infrared import scene
from sender.simulators.infrared.occluders import HAND_PERIOD_SECONDS, hand_at
from sender.sources.frame import Frame
from sender.trackers.webcam.models import models_folder
from shared.arrays import Floats, Picture
from shared.points import EYE_CORNERS, POINT
from tools.jets.portraits import AnimatedPortrait

FAR_SIZE = (640, 480)
FAR_SPAN_PIXELS = 24
"""The eye span of a distant face, in a picture of `FAR_SIZE`."""


@dataclass(frozen=True)
class ClipVariant:
    frames: list[Frame]
    truth: Floats
    """Frames × 22 × 2 pixels; not a number where a point is not to be scored."""
    span: float

    @property
    def eyes(self) -> Floats:
        return np.asarray(self.truth[:, EYE_CORNERS].mean(axis=1))

    @property
    def progress(self) -> Floats:
        return np.linspace(0, 1, len(self.frames))

    @property
    def pictures(self) -> list[Picture]:
        return [frame.picture for frame in self.frames]

    def showing(self, pictures: Iterable[np.ndarray]) -> "ClipVariant":
        pairs = zip(self.frames, pictures, strict=True)
        return replace(self, frames=[Frame(old.time, new) for old, new in pairs])

    def head(self, number: int) -> Floats:
        """A soft oval round the head: 1 inside."""
        oval = np.zeros(self.frames[0].picture.shape[:2], np.float32)
        x, y = self.eyes[number]
        cv2.ellipse(oval, ((x, y + 0.1 * self.span), (1.8 * self.span, 2.6 * self.span), 0), 1, -1)
        return np.asarray(cv2.blur(oval, (7, 7)), np.float32)


def _noisy(pictures: Iterable[np.ndarray], gain: float, noise: float) -> Iterable[np.ndarray]:
    cv2.setRNGSeed(0)
    for picture in pictures:
        grain = cv2.randn(np.empty(picture.shape, np.int16), (0,) * 3, (noise,) * 3)  # type: ignore[call-overload]
        yield cv2.addWeighted(picture, gain, grain, 1, 0, dtype=cv2.CV_8U)


def _mixed(under: Picture, over: np.ndarray, cover: np.ndarray) -> np.ndarray:
    return cv2.blendLinear(under, over, 1 - cover, cover)


def _moved(picture: np.ndarray, scale: float, shift: Floats, size: Iterable[int]) -> np.ndarray:
    matrix = np.column_stack([scale * np.eye(2), shift])
    return cv2.warpAffine(picture, matrix, tuple(size))


def dim(clip: ClipVariant) -> ClipVariant:
    return clip.showing(_noisy(clip.pictures, 0.15, 6))


def backlit(clip: ClipVariant) -> ClipVariant:
    def lit(number: int, picture: Picture) -> np.ndarray:
        dark = cv2.convertScaleAbs(picture, alpha=0.18, beta=30)  # flare lifts the blacks
        return _mixed(np.full_like(picture, 255), dark, clip.head(number))

    return clip.showing(_noisy((lit(*each) for each in enumerate(clip.pictures)), 1, 2))


def blurred(clip: ClipVariant) -> ClipVariant:
    soft = (cv2.GaussianBlur(each, (0, 0), 0.05 * clip.span) for each in clip.pictures)
    return clip.showing(_noisy(soft, 1, 2))


def half_out(clip: ClipVariant) -> ClipVariant:
    """The face slides until the picture's edge halves it, and stays there."""
    shifts = np.outer(np.minimum(1, 3 * clip.progress) * clip.eyes[:, 0].mean(), (-1, 0)).round()
    size, truth = clip.pictures[0].shape[1::-1], clip.truth + shifts[:, None]
    truth[truth[..., 0] < 0] = np.nan
    pairs = zip(clip.pictures, shifts, strict=True)
    return replace(clip.showing(_moved(each, 1, by, size) for each, by in pairs), truth=truth)


def far(clip: ClipVariant) -> ClipVariant:
    size = np.rint(np.multiply(clip.pictures[0].shape[1::-1], FAR_SPAN_PIXELS / clip.span)).astype(
        int
    )
    scale, corner = size / clip.pictures[0].shape[1::-1], (FAR_SIZE - size) // 2
    small = (
        cv2.resize(each, size.tolist(), interpolation=cv2.INTER_AREA) for each in clip.pictures
    )
    placed = clip.showing(_noisy((_moved(each, 1, corner, FAR_SIZE) for each in small), 1, 2))
    return ClipVariant(placed.frames, clip.truth * scale + corner, FAR_SPAN_PIXELS)


def turned(clip: ClipVariant) -> ClipVariant:
    """The first frame, warped in 3D, turns to 65°. Only frames past 45° are scored."""
    portrait, first = (
        AnimatedPortrait(clip.pictures[0], PersonSegmenter(models_folder())),
        clip.pictures[0],
    )
    yaws = np.interp(clip.progress, (0, 0.25, 1), (0, 45, 65))
    poses = [replace(portrait.face.pose, yaw=yaw) for yaw in yaws]
    faces = [portrait.acting(REST, pose, portrait.face.picture) for pose in poses]
    truth = np.array([face.points for face in faces])
    truth[yaws <= 45] = np.nan
    drawn = (portrait.draw(face, np.full_like(first, 120)) for face in faces)
    return replace(clip.showing(_noisy(drawn, 1, 2)), truth=truth)


def hand(clip: ClipVariant) -> ClipVariant:
    """A hand of the face's colour rises over mouth, nose and eyes, stays, and sinks."""
    scale, size = clip.span / scene.EYE_SPAN, clip.pictures[0].shape[1::-1]
    nose = clip.truth[0, POINT["nose_tip"]].tolist()
    colour = cv2.getRectSubPix(clip.pictures[0], (15, 15), nose).mean(axis=(0, 1))

    def covered(picture: Picture, eyes: Floats, progress: float) -> np.ndarray:
        if not (layers := hand_at(HAND_PERIOD_SECONDS * progress)):
            return picture
        cover, shade = (_moved(each, scale, eyes - scale * scene.EYES_AT, size) for each in layers)
        skin = [cv2.convertScaleAbs(shade, alpha=level / 1.2 / scene.SKIN) for level in colour]
        return _mixed(picture, cv2.merge(skin), cover)

    return clip.showing(map(covered, clip.pictures, clip.eyes, clip.progress))


def passed(clip: ClipVariant, other: ClipVariant) -> ClipVariant:
    """The other clip's head, a fifth larger, crosses in front from one side to the other."""
    scale, size = 1.2 * clip.span / other.span, clip.pictures[0].shape[1::-1]

    def crossed(number: int, picture: Picture) -> np.ndarray:
        across = clip.span * (7 * clip.progress[number] - 3.5)
        theirs = number % len(other.frames)
        shift = clip.eyes[0] + (across, 0) - scale * other.eyes[theirs]
        layers = other.frames[theirs].picture, other.head(theirs)
        return _mixed(picture, *(_moved(each, scale, shift, size) for each in layers))

    return clip.showing(crossed(*each) for each in enumerate(clip.pictures))


def variants(other: ClipVariant) -> dict[str, Callable[[ClipVariant], ClipVariant]]:
    return {
        "as filmed": lambda clip: clip,
        "dim and noisy": dim,
        "backlit": backlit,
        "blurred": blurred,
        "half out of frame": half_out,
        "small and far": far,
        "turned past 45°": turned,
        "covered by a hand": hand,
        "a second person passing": lambda clip: passed(clip, other),
    }
