"""Each stage's time for a frame, on one core."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import TypeVar

import cv2
import numpy as np
import psutil

import facewire
from benchmarks.report import clips_in, face_clips, print_table
from facewire.avatar_renderer import AvatarRenderer
from facewire.files.takes import TakeReader
from facewire.wearing import ME
from protocol.stream import FaceEncoder
from receiver.animation.retargeting import Retargeter
from receiver.avatars.head import Head
from receiver.playout.stored import played
from sender.enrolment.enroller import Enroller
from sender.sources.frame import Frame
from sender.sources.opening import open_source
from sender.trackers.webcam.models import models_folder
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Picture
from shared.errors import FacewireError
from shared.face import FaceState

Item = TypeVar("Item")
FRAMES_PER_CLIP = 150
SIZE = 512, 512


def speed(clips: Path) -> None:
    process = psutil.Process()
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[:1])
    try:
        times = _time_own_face(clips) | _time_stages(clips)
    finally:
        process.cpu_affinity(cores)
    rows = [
        (
            stage,
            f"{np.mean(ms):.2f} ms",
            f"{np.percentile(ms, 95):.2f} ms",
            f"{1000 / np.mean(ms):.0f}",
        )
        for stage, ms in times.items()
    ]
    print_table(["stage", "mean", "95th percentile", "a second"], rows)


def _time_own_face(clips: Path) -> dict[str, list[float]]:
    """Whole clips, so that enrolment and a full store of views are in the figures."""
    sending, receiving = list[float](), list[float]()
    with TemporaryDirectory() as folder, closing(AvatarRenderer(ME, "software", SIZE)) as avatar:
        for clip in face_clips(clips):
            sending += _time_sender(clip)
            facewire.track(
                clip, take := Path(folder, "take.fwr"), mute=True, force=True, picture="portrait"
            )
            draw, start = avatar.new_drawer(), perf_counter()
            for instant in played(TakeReader(take).states_with_avatars()):
                draw(*instant[:3], SIZE)
                receiving.append(1000 * (perf_counter() - start))
                start = perf_counter()
    return {"sender, portrait, 512×512": sending, "receiver, portrait, 512×512": receiving}


def _time_sender(clip: Path) -> list[float]:
    tracker, enroller = WebcamTracker(), Enroller(models_folder())
    encoder, milliseconds = FaceEncoder("compact", lossless=True), []
    with closing(open_source(str(clip))) as source:
        for frame in source.frames():
            boxed, start = Frame(frame.time, _fitted(frame.picture, SIZE)), perf_counter()
            encoder.encode(state := tracker.track(boxed))
            enroller.add_frame(boxed.picture, state, encoder.counter.payload_bytes)
            milliseconds.append(1000 * (perf_counter() - start))
    return milliseconds


def _time_stages(clips: Path) -> dict[str, list[float]]:
    tracking, searching = list[float](), list[float]()
    states: list[FaceState] = []
    for clip in clips_in(clips):
        tracker = WebcamTracker()
        with closing(open_source(str(clip))) as source:
            for frame in islice(source.frames(), FRAMES_PER_CLIP):
                boxed, start = Frame(frame.time, _fitted(frame.picture, (640, 480))), perf_counter()
                states.append(tracker.track(boxed))
                (tracking if states[-1].found else searching).append(
                    1000 * (perf_counter() - start)
                )
    head, retarget = Head(), Retargeter()
    faces = [state for state in states if state.found]
    parameters = [each for each in map(retarget, faces) if each]
    times = {"tracking a face, 640×480": tracking, "searching, with no face in view": searching}
    times["built-in head: FaceState to vertices"] = _timed(
        lambda state: (
            (each := retarget(state)) and head.neck.place(head.deformer.express(each), each)
        ),
        faces,
    )
    for renderer in ("software", "gl"):
        with suppress(FacewireError), closing(AvatarRenderer("head", renderer, SIZE)) as avatar:
            times[f"built-in head, 512×512, {avatar.renderer.name}"] = _timed(
                avatar.draw, parameters[::3]
            )
    return {stage: ms for stage, ms in times.items() if ms}


def _timed(work: Callable[[Item], object], items: Sequence[Item]) -> list[float]:
    milliseconds = []
    for item in items:
        start = perf_counter()
        work(item)
        milliseconds.append(1000 * (perf_counter() - start))
    return milliseconds


def _fitted(picture: Picture, size: tuple[int, int]) -> Picture:
    width, height = size
    zoom = min(width / picture.shape[1], height / picture.shape[0])
    fitted = cv2.resize(picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    fitted, boxed = fitted[:height, :width], np.zeros((height, width, 3), np.uint8)
    boxed[: fitted.shape[0], : fitted.shape[1]] = fitted
    return boxed
