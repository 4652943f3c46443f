"""Timed training and tracking, as `facewire train` and `--tracker templates` do them."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from time import process_time

import numpy as np

from facewire.feeds.opening import open_feed
from facewire.jobs.tracking import wanted_frames
from facewire.jobs.training.capture import collect_training_frames
from facewire.jobs.training.labels import METHODS
from protocol.templates import pack_templates
from sender.sources.frame import Frame
from sender.sources.opening import open_source
from sender.trackers.templates.tracker import TemplateTracker
from sender.trackers.templates.training.depth import refine_depth
from sender.trackers.templates.training.networks import VIEWS_PER_CONTROL, learn_templates
from sender.trackers.templates.training.stages import learn_stages
from sender.trackers.templates.training.training_set import TrainingSet
from shared.arrays import Floats
from shared.face import FaceState
from shared.muscles.anatomy import MUSCLES


class TrainingRun:
    """One training set, from which several kinds of templates are made."""

    def __init__(self, video: Path, output: Path, seconds: float | None = None) -> None:
        start, self._path = process_time(), output / "trained.fwt"
        frames = wanted_frames(open_feed(video, "webcam", None, None), None, seconds)
        self._training_set = TrainingSet(collect_training_frames(frames, None))
        refine_depth(self._training_set)
        self._stages = learn_stages(self._training_set, np.random.default_rng(0))
        self._shared_seconds = self.seconds = process_time() - start
        self.views: list[int] = []

    def templates(self, method: str, *, decoupled: bool = True, more_views: bool = True) -> Path:
        start = process_time()
        learned = learn_templates(
            self._training_set,
            self._stages,
            METHODS[method](self._training_set),
            np.random.default_rng(0),
            decoupled=decoupled,
            views_a_control=VIEWS_PER_CONTROL * more_views,
        )
        self._path.write_bytes(pack_templates(learned))
        self.views = [len(region.views) for region in learned.regions]
        self.seconds = self._shared_seconds + process_time() - start
        return self._path


def frames_of(video: Path) -> Iterable[Frame]:
    with closing(open_source(str(video))) as source:
        yield from source.frames()


def tracked(templates: Path, frames: Iterable[Frame]) -> tuple[list[FaceState], float]:
    """The faces, and frames a second of CPU time, without decoding."""
    tracker, faces, spent = TemplateTracker(templates), [], 0.0
    for frame in frames:
        start = process_time()
        faces.append(tracker.track(frame))
        spent += process_time() - start
    return faces, len(faces) / spent


def controls_of(faces: Sequence[FaceState]) -> Floats:
    """Activations, gaze yaw and pitch, closure right and left. A lost face counts as at rest."""
    rest = np.zeros(len(MUSCLES))
    return np.array(
        [
            [
                *(rest if face.muscles is None else face.muscles),
                *(face.gaze_yaw, face.gaze_pitch, face.closure_right, face.closure_left),
            ]
            for face in faces
        ]
    )


def angles_of(faces: Sequence[FaceState]) -> Floats:
    return np.array([[face.pose.yaw, face.pose.pitch, face.pose.roll] for face in faces])


def correlations(ours: Floats, truth: Floats) -> Floats:
    """Pearson's r of each column; 0 for one that never moves."""
    ours, truth = ours - ours.mean(axis=0), truth - truth.mean(axis=0)
    sizes = np.linalg.norm(ours, axis=0) * np.linalg.norm(truth, axis=0)
    return np.asarray((ours * truth).sum(axis=0) / (sizes + 1e-9))
