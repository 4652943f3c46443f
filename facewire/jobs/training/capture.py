"""Collects training frames, and shows the prompt if the user is to imitate it."""

from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice

import numpy as np

from facewire.feeds.feed import FeedFrame
from facewire.jobs.training import prompt
from facewire.no_face import NoFaceAdvice
from sender.trackers.templates.rectification import FaceRegion
from sender.trackers.templates.search import SMALLEST_FACE
from sender.trackers.templates.training.training_set import TrainingFrame
from shared.errors import FacewireError
from shared.face import LOW_CONFIDENCE

MOST_FRAMES = 640
MAX_TURN_DEGREES = 35.0
MOST_UNCERTAIN_POINTS = 4
"""Low-confidence points that a frame may have. Shut eyes alone give two: the irises."""


def collect_training_frames(
    frames: Iterator[FeedFrame],
    progress: Callable[[int, float | None], None] | None,
    advice: NoFaceAdvice | None = None,
) -> list[TrainingFrame]:
    """Frames spread evenly over the recording. `advice` is given the pictures with no face."""
    collected, stride = list[TrainingFrame](), 1
    for number, frame in enumerate(frames):
        assert frame.picture is not None
        if progress:
            progress(number + 1, frame.share_done)
        if number % stride:
            continue
        if not (face := frame.face()).found:
            if advice:
                advice.add(frame.picture)
            continue
        pose, uncertain = face.pose, np.count_nonzero(face.confidence < LOW_CONFIDENCE)
        is_clear = uncertain <= MOST_UNCERTAIN_POINTS and pose.scale >= SMALLEST_FACE
        if is_clear and max(abs(pose.yaw), abs(pose.pitch)) <= MAX_TURN_DEGREES:
            collected.append(TrainingFrame(FaceRegion(frame.picture, pose, colour=True), face))
        if len(collected) > MOST_FRAMES:
            collected, stride = collected[::2], 2 * stride
    return collected


def has_display() -> bool:
    from receiver.outputs.window import display_available

    return display_available()


def with_prompt_window(frames: Iterator[FeedFrame]) -> Iterator[FeedFrame]:
    """Yields each frame once the window shows the prompt for its time."""
    from receiver.outputs.window import CallWindow

    with closing(prompt.PromptRenderer()) as renderer, closing(CallWindow(prompt.SIZE)) as window:
        start = None
        # The first was taken before the model was ready, and would start its clock too early.
        for frame in islice(frames, 1, None):
            assert frame.picture is not None
            start = frame.time if start is None else start
            if (left := prompt.SECONDS - (frame.time - start)) < -1:
                return
            if "quit" in window.commands():
                raise FacewireError("the sitting was stopped, so nothing was written; run it again")
            mirrored = np.ascontiguousarray(frame.picture[::2, ::-2])
            status = ["Copy the model, as in a mirror.", f"{max(left, 0):.0f} s left. Esc stops."]
            window.show(renderer.picture(frame.time - start), mirrored, status)
            yield frame.since(start)
