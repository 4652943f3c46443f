"""A tracked clip, and the crop of head and shoulders in which every picture of it is judged."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from itertools import takewhile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.quality.metrics import QualityScorer, over
from facewire.feeds.feed import Feed, FeedFrame
from facewire.feeds.opening import open_feed
from receiver.avatars.framing import HeadFraming
from sender.enrolment.face_image import CropWindow, FaceImage
from sender.enrolment.segmentation import PersonSegmenter
from sender.picture.black_bars import BarFinder
from sender.trackers.webcam.models import models_folder
from shared.arrays import Picture
from shared.face import FaceState

CROP_SIZE = 400, 400
"""It gives a face at least 95 pixels to the eye span."""
SETTLING_SECONDS = 4.0
"""Pictures are judged from the fifth second on."""


class Clip(Feed):
    """It is tracked once, and can then be played into any number of calls."""

    has_pictures = has_mesh = True

    def __init__(self, path: Path, longest_seconds: float = math.inf) -> None:
        self.path = path
        self._frames: list[FeedFrame] = []
        self.faces: list[FaceState] = []
        self.windows: list[CropWindow] = []
        framing, bars, window = HeadFraming(), BarFinder(), CropWindow(np.zeros(2), 1, CROP_SIZE)
        with closing(open_feed(path, "webcam", None, None)) as feed:
            for frame in takewhile(lambda each: each.time < longest_seconds, feed.frames()):
                assert frame.picture is not None
                seconds = frame.time - self.faces[-1].time if self.faces else 0.0
                if (face := frame.face()).found:
                    black = bars(FaceImage(frame.picture, face))
                    window = CropWindow(*framing(face, black, CROP_SIZE, seconds), CROP_SIZE)
                self._frames.append(replace(frame, face=partial(replace, face)))
                self.faces.append(face)
                self.windows.append(window)
        self.crops = [_cropped(*each) for each in zip(self._frames, self.windows, strict=True)]
        self.fps = (len(self.faces) - 1) / self.faces[-1].time
        self.seconds = len(self.faces) / self.fps
        self.judged = [
            n for n, face in enumerate(self.faces) if face.found and face.time >= SETTLING_SECONDS
        ]

    @cached_property
    def scorer(self) -> QualityScorer:
        return QualityScorer(self.crops, self.judged)

    def span_at(self, number: int) -> float:
        """Pixels to an eye span in that frame's crop."""
        return self.faces[number].pose.scale * self.windows[number].zoom

    def cut_outs(self) -> list[Picture]:
        """The crops, with the room taken out by facewire's segmenter. With no face, the last."""
        segmenter, found = PersonSegmenter(models_folder()), [self.crops[0]]
        for frame, face, window, crop in zip(
            self._frames, self.faces, self.windows, self.crops, strict=True
        ):
            if face.found and frame.picture is not None:
                image = FaceImage(crop, FaceImage(frame.picture, face).through(window).face)
                cut = np.dstack([crop, segmenter.caller_opacity(image, window)])
                found.append(over(np.asarray(cv2.cvtColor(cut, cv2.COLOR_RGBA2mRGBA), np.uint8)))
            else:
                found.append(found[-1])
        return found[1:]

    def frames(self) -> Iterator[FeedFrame]:
        return iter(self._frames)

    def close(self) -> None:
        """All of it is in memory."""


def _cropped(frame: FeedFrame, window: CropWindow) -> Picture:
    """To a fraction of a pixel, since whole ones would shake."""
    assert frame.picture is not None
    whole = np.floor(window.corner)
    margin = int(window.zoom) + 2
    size = window.size[0] + margin, window.size[1] + margin
    return moved(
        CropWindow(whole, window.zoom, size).cut(frame.picture),
        replace(window, corner=whole),
        window,
    )


def moved(
    picture: np.ndarray, seen_through: CropWindow, window: CropWindow, beyond: Sequence[float] = ()
) -> Picture:
    """A picture of one part of the camera's, as it would be through another window."""
    scale = window.zoom / seen_through.zoom
    shift = (seen_through.corner - window.corner) * window.zoom + (scale - 1) / 2
    matrix = np.column_stack([scale * np.eye(2), shift])
    flags, border = cv2.INTER_CUBIC, cv2.BORDER_CONSTANT
    found = cv2.warpAffine(picture, matrix, window.size, None, flags, border, beyond or (0,))
    return np.asarray(found, np.uint8)
