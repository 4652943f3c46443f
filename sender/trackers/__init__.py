"""The trackers that --tracker can name, and which one suits a source when none is named."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from inspect import signature
from itertools import chain
from pathlib import Path
from typing import Protocol

from sender.sources.frame import Frame
from sender.sources.lighting import is_monochrome
from sender.trackers.webcam.models import MODELS
from shared.errors import FacewireError
from shared.face import FaceState
from shared.lazy import resolve_name

log = logging.getLogger("facewire")

AUTO, WEBCAM, INFRARED, SKIN = "auto", "webcam", "infrared", "skin"
TRIAL_FRAMES = 30
"""Most frames of a grey source that are searched for alternating pupils."""
TRIAL_PIXELS = 40_000_000
"""Most pixels in those frames, which are held in memory meanwhile."""


class Tracker(Protocol):
    has_mesh: bool
    """Without the dense mesh, no portrait can be taken."""

    def track(self, frame: Frame) -> FaceState:
        """Called with the frames of one source, in order."""


TRACKERS = {
    WEBCAM: "sender.trackers.webcam.tracker:WebcamTracker",
    INFRARED: "sender.trackers.infrared.tracker:InfraredTracker",
    SKIN: "sender.trackers.skin.tracker:SkinTracker",
    "templates": "sender.trackers.templates.tracker:TemplateTracker",
    "mirrors": "sender.trackers.mirrors.tracker:MirrorTracker",
}
"""Each is a class, imported only when wanted. It is given `models` and `calibration` if it asks."""


def make_tracker(name: str, models: Path | None, calibration: Path | None) -> Tracker:
    make: Callable[..., Tracker] = resolve_name(TRACKERS[name])
    files = {"models": models, "calibration": calibration}
    return make(**{key: file for key, file in files.items() if key in signature(make).parameters})


def tracking_tasks(
    frames: Iterator[Frame], tracker: Tracker, name: str, models: Path | None
) -> Iterator[tuple[Frame, Callable[[], FaceState]]]:
    """Each frame, and a function that tracks it. The webcam tracker turns its frames upright."""
    if name != WEBCAM:
        return ((frame, partial(tracker.track, frame)) for frame in frames)
    from sender.trackers.webcam.orientation import UprightTracker
    from sender.trackers.webcam.tracker import WebcamTracker

    assert isinstance(tracker, WebcamTracker)
    return UprightTracker(tracker, partial(WebcamTracker, models)).frames(frames)


def choose_tracker(frames: Iterator[Frame]) -> tuple[str, Iterator[Frame]]:
    """The tracker's name, and all the frames. Infrared if bright and dark pupils alternate."""
    buffered: list[Frame] = []
    trial = None
    try:
        for frame in frames:
            buffered.append(frame)
            if not is_monochrome(frame.picture):
                break
            if trial is None:
                from sender.trackers.infrared.tracker import InfraredTracker

                trial = InfraredTracker()
            trial.track(frame)
            if trial.sensor.scan:
                return INFRARED, chain(buffered, frames)
            if len(buffered) >= min(TRIAL_FRAMES, 3 * TRIAL_PIXELS / frame.picture.size):
                break
    except FacewireError as error:
        frames = _failing(error)
    return WEBCAM, chain(buffered, frames)


def webcam_or_fallback(models: Path | None) -> str:
    """The skin tracker if the models cannot be fetched. A folder that was named must be right."""
    if find_spec("ai_edge_litert") is None:
        log.warning("Without ai-edge-litert, the tracker is the rougher --tracker skin.")
        return SKIN
    if models is not None or MODELS.try_fetch():
        return WEBCAM
    log.warning(
        "The face models could not be fetched, so the tracker is the rougher --tracker skin. "
        "To try again and see why, pass --tracker webcam; or pass --models DIR."
    )
    return SKIN


def _failing(error: FacewireError) -> Iterator[Frame]:
    """Raises a source's error only after the frames that were read before it."""
    yield from ()
    raise error
