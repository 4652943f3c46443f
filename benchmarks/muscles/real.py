"""The templates tracker and the muscles codec on real clips, beside the webcam tracker."""

from collections.abc import Sequence
from itertools import islice, product
from pathlib import Path

import numpy as np

import facewire
from benchmarks.muscles.trials import TrainingRun, angles_of, correlations, frames_of, tracked
from benchmarks.report import face_clips, print_table
from protocol.compact.frames import DELTA
from protocol.stream import Channel, FaceDecoder, FaceEncoder
from receiver.animation.retargeting import Retargeter
from shared.face import FaceState
from shared.points import MOUTH

CLIP_SECONDS = 20.0


def halves(clips: Path, output: Path) -> None:
    """Trained by flow on the first half of a clip, and tracking the second."""
    rows, wire, seen = [], [], []
    for clip in face_clips(clips):
        webcam = list(facewire.faces(clip, tracker="webcam", seconds=CLIP_SECONDS))
        seen.append(webcam)
        half = len(webcam) // 2
        training = TrainingRun(clip, output, webcam[half].time)
        ours, speed = tracked(
            training.templates("flow"), islice(frames_of(clip), half, len(webcam))
        )
        pairs = [(a, b) for a, b in zip(ours, webcam[half:], strict=True) if a.found and b.found]
        one, other = zip(*pairs, strict=True)
        apart = np.mean(
            [np.linalg.norm(a.points - b.points, axis=1) / b.pose.scale for a, b in pairs]
        )
        turned = np.abs(angles_of(one) - angles_of(other)).mean()
        lips, lids = correlations(
            *(
                np.array([[f.lip_gap, f.closure_left + f.closure_right] for f in each])
                for each in (one, other)
            )
        )
        figures = f"{apart:.1%}", f"{turned:.1f}", f"{lips:.2f}", f"{lids:.2f}"
        costs = f"{training.seconds:.0f}", f"{speed:.0f}"
        rows.append([clip.stem, f"{len(pairs) / len(ours):.0%}", *figures, *costs])
        rate, passed = _sent(webcam, "muscles")
        rates = _sent(ours, "muscles")[0], rate, _sent(webcam, "compact")[0]
        wire.append([clip.stem, *(f"{each:.0f}" for each in rates), _mouth_error(webcam, passed)])
    header = "found", "points", "pose, °", "lip gap r", "lids r", "training, s", "frames/s"
    print_table(["clip", *header], rows)
    print_table(
        ["clip", "templates, bit/s", "webcam, bit/s", "compact, bit/s", "mouth error"], wire
    )
    _frame_sizes(seen)


def _frame_sizes(clips: Sequence[Sequence[FaceState]]) -> None:
    rows = []
    for codec, back in product(("muscles", "compact"), (1, 7)):
        keys, deltas = list[int](), list[int]()
        for faces in clips:
            encoder = FaceEncoder(codec)
            for number, face in enumerate(faces):
                frame = encoder.encode(face)[-1][1]
                encoder.delivered(number + 1 - back)
                (deltas if frame[0] & DELTA else keys).append(8 * len(frame))
        rows.append([codec, back, f"{np.mean(keys):.0f}", f"{np.mean(deltas):.0f}"])
    print_table(["codec", "reference, frames back", "key frame, bits", "delta frame, bits"], rows)


def _sent(faces: Sequence[FaceState], codec: str) -> tuple[float, list[FaceState]]:
    encoder, decoder = FaceEncoder(codec, lossless=True), FaceDecoder()
    messages = [message for face in faces for message in encoder.encode(face)]
    passed = [decoder.decode(data) for channel, data in messages if channel is Channel.FRAMES]
    return encoder.counter.bits_per_second, [face for face in passed if face]


def _mouth_error(sent: Sequence[FaceState], passed: Sequence[FaceState]) -> str:
    """Between the animation parameters that an avatar would get, in eye spans."""
    pairs = zip(map(Retargeter(), sent), map(Retargeter(), passed), strict=True)
    misses = [(a.offsets - b.offsets)[MOUTH] for a, b in pairs if a and b]
    return f"{np.linalg.norm(misses, axis=2).mean():.1%}"
