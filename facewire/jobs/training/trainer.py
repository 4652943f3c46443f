"""Making a templates file ahead of a call."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from facewire.feeds.opening import open_feed
from facewire.files.calibrations import SUFFIXES, save_calibration
from facewire.files.outputs import check_output
from facewire.jobs.tracking import wanted_frames
from facewire.jobs.training import prompt
from facewire.jobs.training.capture import collect_training_frames, has_display, with_prompt_window
from facewire.jobs.training.labels import LAGS, METHODS
from facewire.no_face import NoFaceAdvice
from facewire.settings import PathLike, check_choice, check_seconds
from protocol.templates import pack_templates
from sender.trackers import AUTO, TRACKERS
from sender.trackers.templates.training.depth import refine_depth
from sender.trackers.templates.training.networks import learn_templates
from sender.trackers.templates.training.stages import learn_stages
from sender.trackers.templates.training.training_set import TrainingSet
from sender.trackers.templates.views import THRESHOLD
from shared.errors import FacewireError

log = logging.getLogger("facewire")

LIVE_SECONDS = 20.0
FEWEST_FRAMES = 10
TRAINING_TRACKERS = [AUTO, *(name for name in TRACKERS if name not in SUFFIXES)]


@dataclass(frozen=True)
class Trained:
    method: str
    frames: int
    """Those that were learned from."""
    views: list[int]
    """For each region."""
    size: int
    """Of the file, in bytes."""


def train(
    source: PathLike | int,
    output: PathLike,
    *,
    method: str = AUTO,
    whole_face: bool = False,
    threshold: float = THRESHOLD,
    tracker: str = AUTO,
    models: PathLike | None = None,
    seconds: float | None = None,
    force: bool = False,
    progress: Callable[[int, float | None], None] | None = None,
) -> Trained:
    """Write a .fwt file for the templates tracker. `tracker` finds the face while it is made."""
    check_choice("method", method, [AUTO, *METHODS])
    check_choice("tracker to train with", tracker, TRAINING_TRACKERS)
    check_seconds("--seconds", seconds)
    if not 0 < threshold < 1:
        raise FacewireError(f"--threshold {threshold:g} is out of range; give between 0 and 1")
    suffixes = [SUFFIXES["templates"]]
    path = check_output(output, overwrite=force, suffixes=suffixes, apart_from=[str(source)])
    with closing(open_feed(source, tracker, models, None)) as feed:
        if not feed.has_pictures:
            raise FacewireError(f"{source} has no pictures; give a camera or a video")
        if method == AUTO:
            method = "imitate" if feed.is_camera and has_display() else "flow"
        is_prompted = method == "imitate" and feed.live
        if is_prompted and not has_display():
            raise FacewireError(
                "there is no display for the prompt; record yourself copying the video that "
                "'facewire prompt' writes, and train on that"
            )
        if method == "imitate":
            seconds = seconds or prompt.SECONDS + float(LAGS[-1])
        elif feed.live:
            seconds = seconds or LIVE_SECONDS
            log.info("For %g s: rest, talk, make faces, blink and turn a little.", seconds)
        frames, advice = wanted_frames(feed, None, seconds), NoFaceAdvice()
        collected = collect_training_frames(
            with_prompt_window(frames) if is_prompted else frames, progress, advice
        )
    if len(collected) < FEWEST_FRAMES:
        raise FacewireError(
            f"{source} shows a face clearly in {len(collected)} frames, "
            f"and {FEWEST_FRAMES} are needed; give a few seconds of it. If you did, {advice}"
        )
    training_set, random = TrainingSet(collected), np.random.default_rng(0)
    refine_depth(training_set)
    stages = learn_stages(training_set, random)
    activations = METHODS[method](training_set)
    templates = learn_templates(
        training_set, stages, activations, random, decoupled=not whole_face, threshold=threshold
    )
    save_calibration("templates", path, packed := pack_templates(templates))
    views = [len(region.views) for region in templates.regions]
    return Trained(method, len(collected), views, len(packed))
