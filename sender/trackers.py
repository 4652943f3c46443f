"""The trackers that --tracker can name, and which one suits a source when none is named."""

from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Protocol

from sender.sources.frame import Frame
from sender.sources.lighting import is_monochrome
from sender.webcam.tracker import WebcamTracker
from shared.errors import FacewireError
from shared.face import FaceState

AUTO, WEBCAM, INFRARED = "auto", "webcam", "infrared"
TRIAL_FRAMES, TRIAL_PIXELS = 30, 40_000_000
"""How much of a grey source is looked at, and held in memory meanwhile."""


class Tracker(Protocol):
    has_mesh: bool
    """Without the dense mesh, no portrait can be taken."""

    def track(self, frame: Frame) -> FaceState:
        """Called with the frames of one source, in order."""


def _infrared(_: Path | None) -> Tracker:
    from sender.infrared.tracker import InfraredTracker

    return InfraredTracker()


TRACKERS: dict[str, Callable[[Path | None], Tracker]] = {WEBCAM: WebcamTracker, INFRARED: _infrared}
"""Each is made from the folder of models that the user named, if any."""


def best_for(frames: Iterator[Frame]) -> tuple[str, Iterator[Frame]]:
    """The infrared tracker where bright and dark pupils alternate. Gives back all the frames."""
    seen: list[Frame] = []
    trial = None
    try:
        for frame in frames:
            seen.append(frame)
            if not is_monochrome(frame.picture):
                break
            if trial is None:
                from sender.infrared.tracker import InfraredTracker

                trial = InfraredTracker()
            trial.track(frame)
            if trial.sensor.scan:
                return INFRARED, chain(seen, frames)
            if len(seen) >= min(TRIAL_FRAMES, 3 * TRIAL_PIXELS / frame.picture.size):
                break
    except FacewireError as error:
        frames = _failing(error)
    return WEBCAM, chain(seen, frames)


def _failing(error: FacewireError) -> Iterator[Frame]:
    """A source's fault comes in its turn, so that the frames before it are not lost."""
    yield from ()
    raise error
