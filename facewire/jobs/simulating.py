"""Simulates an infrared rig from ordinary video, and writes video with its ground truth."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import Protocol, TypeVar

import cv2
import numpy as np

from facewire.files.measurements import MeasurementWriter
from facewire.files.outputs import check_output
from facewire.files.takes import is_take
from facewire.settings import PathLike, as_path, check_choice, check_seconds, source_name
from receiver.outputs.recording import Recording
from sender.audio.track import AudioTrack
from sender.simulators.infrared.rig import AMBIENTS, RIGS, InfraredConditions, InfraredRigSimulator
from sender.simulators.infrared.scene import InfraredScene
from sender.sources.containers import is_pipe
from sender.sources.frame import DEFAULT_FPS
from sender.sources.opening import open_source
from sender.sources.video import VideoSource
from shared.arrays import Picture
from shared.audio.samples import AudioBlock
from shared.errors import FacewireError
from shared.face import FaceState

SUFFIXES = ".mp4", ".mkv"
TRUTH_SUFFIX = ".truth.csv"
LIVE_SECONDS = 10.0
MOST_DROPPED = 0.5
"""Share of the frames."""


@dataclass(frozen=True)
class Simulated:
    frames: int
    frames_with_face: int
    truth: Path


def simulate_infrared(
    source: PathLike | int,
    output: PathLike,
    *,
    rig: str = "interlaced",
    ambient: str = "room",
    glasses: bool = False,
    hand: bool = False,
    drop: float = 0.0,
    seed: int = 0,
    models: PathLike | None = None,
    seconds: float | None = None,
    force: bool = False,
    progress: Callable[[int, float | None], None] | None = None,
) -> Simulated:
    """Write what an infrared camera would see of a face video, and the truth as NAME.truth.csv."""
    check_choice("rig", rig, RIGS)
    check_choice("ambient light", ambient, AMBIENTS)
    check_seconds("--seconds", seconds)
    if not 0 <= drop <= MOST_DROPPED:
        raise FacewireError(f"--drop {drop:g} is out of range; give 0 to {MOST_DROPPED}")
    if seed < 0:
        raise FacewireError(f"--seed {seed} is negative; give 0 or more")
    inputs = [name := source_name(source)]
    video = check_output(output, overwrite=force, suffixes=SUFFIXES, apart_from=inputs)
    truth = check_output(video.with_suffix(TRUTH_SUFFIX), overwrite=force, apart_from=inputs)
    if is_take(Path(name)):
        raise FacewireError(f"{source} is a take, which has no pictures; give a video")
    with closing(open_source(name)) as opened:
        camera = InfraredRigSimulator(InfraredConditions(rig, ambient, glasses, hand, drop, seed))
        scene = InfraredScene(as_path(models) if models else None)
        end = seconds or (LIVE_SECONDS if opened.live else float("inf"))
        duration = min(opened.duration or float("inf"), end)
        if Path(name).is_file() and not is_pipe(Path(name)):
            sounds = track.sounds() if (track := AudioTrack.of(Path(name))) else None
        else:
            sounds = opened.sounds() if isinstance(opened, VideoSource) else None
        wanted = takewhile(lambda frame: frame.time < end, opened.frames())
        simulated = camera.film(scene.instants(wanted, halves=camera.has_fields))
        frames = found = 0
        for frame in write_simulated_video(simulated, video, truth, sounds):
            frames, found = frames + 1, found + frame.face.found
            if progress:
                progress(frames, min(1.0, frame.face.time / duration) or None)
    return Simulated(frames, found, truth)


class SimulatedFrame(Protocol):
    """One frame of any rig: grey or RGB, its ground truth, and extra CSV columns."""

    @property
    def picture(self) -> Picture: ...
    @property
    def face(self) -> FaceState: ...
    @property
    def notes(self) -> Mapping[str, str]: ...


Frame = TypeVar("Frame", bound=SimulatedFrame)


def write_simulated_video(
    frames: Iterator[Frame], video: Path, truth: Path, sounds: Iterator[AudioBlock] | None = None
) -> Iterator[Frame]:
    """Yields each frame once it is written."""
    first_frames = list(islice(frames, 8))
    steps = np.diff([frame.face.time for frame in first_frames])
    fps = min(max(1 / float(np.median(steps)), 1.0), 1000.0) if len(steps) else DEFAULT_FPS
    with (
        closing(Recording(video, fps, faithful=True)) as recording,
        closing(MeasurementWriter(truth)) as table,
    ):
        recording.has_sound, audio_end = sounds is not None, 0.0
        for frame in chain(first_frames, frames):
            if (picture := frame.picture).ndim == 2:
                picture = np.asarray(cv2.cvtColor(picture, cv2.COLOR_GRAY2RGB), np.uint8)
            recording.write(picture, frame.face.time)
            table.write(frame.face, (1.0, 1.0), frame.notes)
            while sounds and audio_end < frame.face.time and (sound := next(sounds, None)):
                recording.write_sound(sound.samples)
                audio_end = sound.end
            yield frame
