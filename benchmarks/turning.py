"""Turning a still face: how much of the turn leaks into the animation parameters."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.report import print_table
from protocol.control import Subject, unpack_control
from protocol.stream import Channel, FaceDecoder, FaceEncoder
from receiver.animation.parameters import AnimationParameters
from receiver.animation.retargeting import Retargeter
from receiver.avatars.head import Head
from receiver.renderers.scene import CAMERA_DISTANCE, FIELD, LOOK_AT_HEIGHT
from receiver.renderers.software import SoftwareRenderer
from sender.sources.frame import Frame
from sender.trackers.neutral import NeutralFaceEstimator
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Floats
from shared.face import FaceState
from shared.points import EYE_CORNERS, GENERIC_FACE, POINT_COUNT
from shared.pose import Pose, rotation_angles, rotation_matrix

SIZE = (640, 480)
FPS = 30
STILL_FRAMES = 45
SWEEP_FRAMES = 120


def motion(axis: int) -> list[AnimationParameters]:
    """A moment at rest, then two sweeps of ±30° in yaw (axis 0) or pitch (1), four seconds each."""
    sweeps = 30 * np.sin(2 * np.pi * np.arange(2 * SWEEP_FRAMES) / SWEEP_FRAMES)
    degrees = np.concatenate([np.zeros(STILL_FRAMES), sweeps])
    return [AnimationParameters(angles=np.eye(3)[axis] * angle) for angle in degrees]


def true_states(
    head: Head, poses: list[AnimationParameters], relief: float = 1.0
) -> list[FaceState]:
    """The pixels at which the head's 22 points are drawn, and its true pose.

    `relief` scales the face's depth: at 1 it has the generic depth pattern.
    """
    rest = head.rig.vertices * (1, 1, relief)
    states = []
    for number, parameters in enumerate(poses):
        scene = replace(head.scene(parameters), positions=head.neck.place(rest, parameters))
        points = scene.packed(SIZE)[head.rig.points, :2].astype(float)
        eyes = scene.positions[head.rig.points[EYE_CORNERS]].mean(axis=0)
        across, up, away = (np.array([0, LOOK_AT_HEIGHT, CAMERA_DISTANCE]) - eyes).tolist()
        scale = min(SIZE) / FIELD * CAMERA_DISTANCE / away
        # A Pose is relative to the line from the eyes to the camera, which moves as the neck bends.
        sight = rotation_matrix(*np.degrees(np.arctan([across / away, up / away, 0.0])))
        yaw, pitch, roll = rotation_angles(sight.T @ rotation_matrix(*parameters.angles))
        x, y = points[EYE_CORNERS].mean(axis=0).tolist()
        state = FaceState(number / FPS, True, SIZE, points, np.ones(POINT_COUNT))
        pose = Pose(yaw, pitch, roll, x, y, scale)
        states.append(replace(state, pose=pose, neutral=rest[head.rig.points]))
    return states


def with_depths(states: list[FaceState], depths: Floats) -> list[FaceState]:
    return [
        replace(each, neutral=np.column_stack([each.neutral[:, :2], depths])) for each in states
    ]


def with_learned_neutral(states: list[FaceState]) -> list[FaceState]:
    neutral = NeutralFaceEstimator()
    return [
        replace(each, neutral=neutral.update(each.points, each.pose, each.confidence, 1 / FPS))
        for each in states
    ]


def through_the_codec(states: list[FaceState]) -> Iterator[FaceState]:
    encoder, decoder = FaceEncoder("classic"), FaceDecoder()
    for channel, message in (pair for state in states for pair in encoder.encode(state)):
        if channel is Channel.CONTROL and isinstance(subject := unpack_control(message), Subject):
            decoder.set_subject(subject)
        elif decoded := decoder.decode(message):
            yield decoded


def leakage(states: list[FaceState]) -> Floats:
    """Sweeps × points: each parameter's furthest move from its value at rest, in % of eye span."""
    retarget = Retargeter()
    offsets = np.array([each.offsets for each in map(retarget, through_the_codec(states)) if each])
    moves = np.linalg.norm(offsets[STILL_FRAMES:] - offsets[STILL_FRAMES - 1], axis=2)
    return np.asarray(100 * moves.reshape(2, SWEEP_FRAMES, POINT_COUNT).max(axis=1))


def turning() -> None:
    head, renderer = Head(), SoftwareRenderer()
    cells: dict[tuple[str, str], list[str]] = {}
    pose_rows = []
    for axis, name in enumerate(("yaw", "pitch")):
        poses, tracker = motion(axis), WebcamTracker()
        true = true_states(head, poses)
        tracked = [
            tracker.track(Frame(number / FPS, renderer.draw(head.scene(parameters), SIZE)))
            for number, parameters in enumerate(poses)
        ]
        flatter = true_states(head, poses, relief=0.8)
        faces = {
            "true": true,
            "true, face 20% flatter": flatter,
            "tracked from the pixels": tracked,
        }
        for points, states in faces.items():
            patterns = {
                "none": with_depths(states, np.zeros(POINT_COUNT)),
                "generic": with_depths(states, GENERIC_FACE[:, 2]),
                "generic, then learned": states
                if states is tracked
                else with_learned_neutral(states),
            }
            for pattern, variant in patterns.items():
                first, second = leakage(variant)
                cells.setdefault((points, pattern), []).append(
                    f"{first.max():.1f}% / {second.max():.1f}%"
                )
        angles = np.array([getattr(state.pose, name) for state in tracked])
        errors = angles - [getattr(state.pose, name) for state in true]
        errors -= errors[STILL_FRAMES - 1]
        pose_rows.append((name, f"{np.abs(errors).mean():.1f}°", f"{np.abs(errors).max():.1f}°"))
    header = ["points and pose", "depth pattern", "yaw, first / second sweep", "pitch"]
    print_table(header, [(*key, *values) for key, values in cells.items()])
    print_table(["tracked turn", "mean error", "largest"], pose_rows)
