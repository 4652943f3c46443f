"""Google's face models (Apache-2.0): where they come from, and how they are run."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import cv2
import numpy as np

from sender.wheel_files import WheelFiles
from shared.arrays import Floats, Picture
from shared.errors import FacewireError

NEAR_DETECTOR = "face_detection_short_range.tflite"
FAR_DETECTOR = "face_detection_full_range_sparse.tflite"
LANDMARKS = "face_landmark_with_attention.tflite"
SEGMENTER = "selfie_segmentation.tflite"

MODELS = WheelFiles(
    what="the face models",
    requirement="mediapipe==0.10.21",
    megabytes=36,
    digests={
        f"mediapipe/modules/face_detection/{NEAR_DETECTOR}": (
            "bbff11cebd1eb27a1e004cae0b0e63ec8c551cbf34a4451148b4908b8db3eca8"
        ),
        f"mediapipe/modules/face_detection/{FAR_DETECTOR}": (
            "2c3728e6da56f21e21a320433396fb06d40d9088f2247c05e5635a688d45dfe1"
        ),
        f"mediapipe/modules/face_landmark/{LANDMARKS}": (
            "e06a804e0144f9929eda782122916b35d60c697c3c9344013ca2bbe76a6ce2b4"
        ),
        f"mediapipe/modules/selfie_segmentation/{SEGMENTER}": (
            "9ee168ec7c8f2a16c56fe8e1cfbc514974cbbb7e434051b455635f1bd1462f5c"
        ),
    },
    offline_cure="copy the .tflite files from another machine and pass --models DIR",
)

Network = TypeVar("Network")
_loads = count()
_in_use: "WeakValueDictionary[Path, Any]" = WeakValueDictionary()


def models_folder(given: Path | None = None) -> Path:
    """A folder that holds the models: the one given, or the cache, filled if need be."""
    if find_spec("ai_edge_litert") is None:
        raise FacewireError(
            "the face models need ai-edge-litert, which is missing (it has no wheel for Intel "
            "Macs); track with --tracker skin, and wear a built-in avatar"
        )
    if given is None:
        return MODELS.fetch()
    if faulty := MODELS.faulty(given):
        raise FacewireError(
            f"{faulty[0]} is missing from {given}, or damaged; copy it from the cache of a machine "
            f"that has run facewire (here that would be {MODELS.folder()}), or leave out --models"
        )
    return given


def shared(model: Path, load: Callable[[Path], Network]) -> Network:
    """One copy of a network for all who use it now, since each holds 10 to 20 MB."""
    found: Network = _in_use.get(model) or _in_use.setdefault(model, load(model))
    return found


class LiteRtModel:
    """One LiteRT model on one thread."""

    def __init__(self, model: bytes) -> None:
        with _native_stderr_muted():
            from ai_edge_litert.interpreter import Interpreter

            self._interpreter = Interpreter(model_content=model, num_threads=1)
            self._interpreter.allocate_tensors()
        self._inputs = [entry["index"] for entry in self._interpreter.get_input_details()]
        self._outputs = [entry["index"] for entry in self._interpreter.get_output_details()]

    def __call__(self, *inputs: Floats) -> list[Floats]:
        for index, values in zip(self._inputs, inputs, strict=True):
            self._interpreter.set_tensor(index, values[None].astype(np.float32, copy=False))
        self._interpreter.invoke()
        return [self._interpreter.get_tensor(index)[0] for index in self._outputs]

    def run_on_pixels(self, picture: Picture) -> list[Floats]:
        """Runs on 8-bit pixels, with no copies. Release the results before the next run."""
        into = self._interpreter.tensor(self._inputs[0])
        cv2.addWeighted(picture, 1 / 255, picture, 0, 0, into()[0], cv2.CV_32F)
        self._interpreter.invoke()
        return [self._interpreter.tensor(index)()[0] for index in self._outputs]


@contextmanager
def _native_stderr_muted() -> Iterator[None]:
    """LiteRT announces its delegate from C++, once, and has no switch for that.

    Later loads are left alone, since other threads' messages would be lost meanwhile.
    """
    if next(_loads):
        yield
        return
    sys.stderr.flush()
    saved, sink = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(sink)
