"""Watching the sitter, with the prompt before them if they are to imitate it."""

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

MOST_SHOTS = 640
FURTHEST_TURN = 35.0
MOST_IN_DOUBT = 4
"""Points. Two are the irises of shut eyes."""


def collect_training_frames(
    moments: Iterator[FeedFrame],
    progress: Callable[[int, float | None], None] | None,
    advice: NoFaceAdvice | None = None,
) -> list[TrainingFrame]:
    """Spread evenly over the sitting, however long it is. `advice` sees the faceless pictures."""
    shots, stride = list[TrainingFrame](), 1
    for number, moment in enumerate(moments):
        assert moment.picture is not None
        if progress:
            progress(number + 1, moment.share_done)
        if number % stride:
            continue
        if not (face := moment.face()).found:
            if advice:
                advice.add(moment.picture)
            continue
        pose, doubted = face.pose, np.count_nonzero(face.confidence < LOW_CONFIDENCE)
        is_clear = doubted <= MOST_IN_DOUBT and pose.scale >= SMALLEST_FACE
        if is_clear and max(abs(pose.yaw), abs(pose.pitch)) <= FURTHEST_TURN:
            shots.append(TrainingFrame(FaceRegion(moment.picture, pose, colour=True), face))
        if len(shots) > MOST_SHOTS:
            shots, stride = shots[::2], 2 * stride
    return shots


def has_display() -> bool:
    from receiver.outputs.window import display_available

    return display_available()


def with_prompt_window(moments: Iterator[FeedFrame]) -> Iterator[FeedFrame]:
    """Each moment, once the window shows what the model does at it."""
    from receiver.outputs.window import CallWindow

    with closing(prompt.PromptRenderer()) as prompter, closing(CallWindow(prompt.SIZE)) as window:
        start = None
        # The first was taken before the model was ready, and would start its clock too early.
        for moment in islice(moments, 1, None):
            assert moment.picture is not None
            start = moment.time if start is None else start
            if (left := prompt.SECONDS - (moment.time - start)) < -1:
                return
            if "quit" in window.commands():
                raise FacewireError("the sitting was stopped, so nothing was written; run it again")
            mirrored = np.ascontiguousarray(moment.picture[::2, ::-2])
            status = ["Copy the model, as in a mirror.", f"{max(left, 0):.0f} s left. Esc stops."]
            window.show(prompter.picture(moment.time - start), mirrored, status)
            yield moment.since(start)
