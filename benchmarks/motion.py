"""The compact codec's rate and mesh error, frame by frame and in runs, over a link with loss."""

import heapq
import random
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

import numpy as np

import facewire
from benchmarks.report import face_clips, print_table
from protocol.control import Subject
from protocol.stream import FaceDecoder, FaceEncoder
from shared.face import FaceState, between
from shared.points import POINT

FPS = 30
OUTER_EYE_CORNERS = [POINT["eye_right_outer"], POINT["eye_left_outer"]]
ACK_SECONDS = 0.5
"""How often the listening end acknowledges. After a gap it does so at once."""
SETTLING_SECONDS = 2.0
"""The start is left out, since frame by frame it is all key frames until one is acknowledged."""
SEEDS = range(5)


@dataclass(frozen=True)
class Conditions:
    round_trip: float = 0.6
    """In seconds."""
    loss: float = 0.02
    """The share of packets lost, each way."""
    bundle_frames: int = 2
    """How many of the camera's frames pass between bundles."""
    sample_rate: float = FPS
    """How many a second are sent."""


CONDITIONS = {
    "2% loss": Conditions(),
    "no loss": Conditions(loss=0),
    "20% loss": Conditions(loss=0.2),
    "16.5 samples a second, 2% loss": Conditions(bundle_frames=4, sample_rate=16.5),
    "40 ms round trip, single frames": Conditions(0.04, 0, 1),
}
"""Unless they say otherwise: a 600 ms round trip, and bundles of two frames."""


@dataclass
class Outcome:
    sizes: list[tuple[float, int, int]] = field(default_factory=list)
    """Each bundle's time, frames and bytes of motion."""
    shown: list[FaceState] = field(default_factory=list)


def motion(clips: Path) -> None:
    tracked = [
        [replace(face, time=n / FPS) for n, face in enumerate(facewire.faces(clip))]
        for clip in face_clips(clips)
    ]
    print_table(
        ["conditions", "coding", "median bit/s", "most bit/s", "median error", "most error"],
        (
            [name, coding, *summary(tracked, conditions, in_runs=coding == "runs")]
            for name, conditions in CONDITIONS.items()
            for coding in ("frames", "runs")
        ),
    )


def summary(clips: list[list[FaceState]], conditions: Conditions, *, in_runs: bool) -> list[str]:
    scores = [
        [score(faces, transmit(faces, conditions, seed, in_runs=in_runs)) for seed in seeds]
        for place, faces in enumerate(clips)
        if faces[-1].time > 2 * SETTLING_SECONDS
        for seeds in [[100 * place + each for each in SEEDS] if conditions.loss else [0]]
    ]
    rates, errors = np.mean(scores, axis=1).T
    return [
        *(f"{each:,.0f}" for each in (np.median(rates), rates.max())),
        *(f"{each:.2%}" for each in (np.median(errors), errors.max())),
    ]


def transmit(
    faces: list[FaceState], link: Conditions, seed: int, *, in_runs: bool, codec: str = "compact"
) -> Outcome:
    chance, outcome = random.Random(seed), Outcome()
    encoder, decoder = FaceEncoder(codec), FaceDecoder()
    decoder.set_subject(Subject.of(faces[0]))
    acks: list[tuple[float, int]] = []
    """When each reaches the sender, and how many bundles it tells of."""
    fates: list[tuple[int, bool]] = []
    told, last_ack = 0, -ACK_SECONDS
    for states in _bundles(faces, link):
        now = states[-1].time
        while acks and acks[0][0] <= now:
            for last_frame, arrived in fates[told : (known := heapq.heappop(acks)[1])]:
                (encoder.delivered if arrived else encoder.lost)(last_frame)
            told = known
        if in_runs:
            payloads = [encoder.encode_run(states)[1]]
        else:
            payloads = [encoder.encode(each, follows=n > 0)[-1][1] for n, each in enumerate(states)]
        outcome.sizes.append((now, len(states), sum(map(len, payloads))))
        arrives, ack_arrives = (chance.random() >= link.loss for _ in range(2))
        follows_gap = bool(fates) and not fates[-1][1]
        fates.append((encoder.counter.count - 1, arrives))
        if not arrives:
            continue
        if in_runs:
            outcome.shown += [face for face, _ in decoder.decode_run(payloads[0], transcode=False)]
        else:
            outcome.shown += filter(None, map(decoder.decode, payloads))
        if follows_gap or now - last_ack >= ACK_SECONDS:
            last_ack = now
            if ack_arrives:
                heapq.heappush(acks, (now + link.round_trip, len(fates)))
    return outcome


def score(faces: list[FaceState], outcome: Outcome) -> tuple[float, float]:
    """Bits a second, and the mean mesh error at every frame of the camera's, sent or not."""
    size = sum(size for time, _, size in outcome.sizes if time >= SETTLING_SECONDS)
    settled = [face for face in faces if face.time >= SETTLING_SECONDS]
    errors = [
        mesh_error(shown, face)
        for face, shown in zip(settled, played(outcome.shown, settled), strict=True)
        if face.mesh is not None and shown.mesh is not None
    ]
    return 8 * size * FPS / len(settled), float(np.mean(errors))


def played(received: list[FaceState], faces: list[FaceState]) -> Iterator[FaceState]:
    """What a receiver shows at the faces' times: it interpolates across what is missing."""
    times = [each.time for each in received]
    for face in faces:
        place = bisect(times, face.time)
        before, after = received[max(place - 1, 0)], received[min(place, len(times) - 1)]
        span = after.time - before.time
        yield between(before, after, (face.time - before.time) / span) if span else before


def mesh_error(shown: FaceState, true: FaceState) -> float:
    """The mean distance between vertices in the picture, in outer eye spans."""
    assert shown.mesh is not None
    assert true.mesh is not None
    misses = shown.pose.project(shown.mesh) - true.pose.project(true.mesh)
    span = np.linalg.norm(np.subtract(*true.points[OUTER_EYE_CORNERS]))
    return float(np.linalg.norm(misses, axis=1).mean() / span)


def _bundles(faces: list[FaceState], link: Conditions) -> Iterator[list[FaceState]]:
    share = link.sample_rate / FPS
    for start in range(0, len(faces), link.bundle_frames):
        batch = zip(count(start), faces[start : start + link.bundle_frames])
        if states := [face for n, face in batch if int((n + 1) * share) > int(n * share)]:
            yield states
