"""Quantising a face to the numbers of a compact frame, and reconstructing it from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocol.classic import TICKS_PER_SECOND
from protocol.compact import muscles, shapes
from protocol.compact.frames import GRAIN_BITS, LARGEST, POSE_COUNT, MotionKind, QuantisedFrame
from shared.arrays import Floats, clamp
from shared.face import FaceState
from shared.mesh import eye_openings, lip_gap
from shared.mesh_basis import MODES, mesh_basis
from shared.muscles.anatomy import face_from_activations
from shared.points import EYE_CORNERS, GENERIC_FACE, IRISES, POINT_COUNT
from shared.pose import Pose
from shared.shapes.to_points import face_from_shapes

ANGLE_STEPS = np.array([0.4, 0.4, 0.32])
"""Of yaw, pitch and roll, in degrees."""
POSITION_STEP = 1 / 256
"""In grains. A grain is the picture's longer side over 2 ** (`QuantisedFrame.grain` / 2)."""
OCTAVE_STEP = 1 / 128
"""Of the head's scale, in doublings."""
MODE_STEPS = 1 / np.minimum(10 + np.arange(MODES) / 2, 22)
"""Of the mesh basis's weights. Later modes move slowly and keep an error longer, so are finer."""
POINT_STEP = 1 / 160
"""In eye spans."""
GAZE_STEP = 2.0
"""In degrees."""
CLOSURE_STEP = 1 / 12
"""Of a lid's closure, from 0 to 1."""
GAP_STEP = 1 / 100
"""Of the lip gap, in eye spans."""
NOT_MEASURED = -16
"""The number that stands for no lip gap."""
NEUTRAL_STEPS = np.array([1 / 128, 1 / 128, 1 / 64])
"""Of x, y and z, in eye spans."""
_EYE_STEPS = np.array([GAZE_STEP, GAZE_STEP, CLOSURE_STEP, CLOSURE_STEP])
_EYE_LOWEST, _EYE_HIGHEST = np.array([-64, -64, 0, 0]), np.array([64, 64, 1, 1])


def grain_of(state: FaceState) -> float:
    """The unrounded `grain` at which one grain equals this face's eye span."""
    return clamp(2 * math.log2(max(state.picture) / state.pose.scale), 0, (1 << GRAIN_BITS) - 1)


def kind_of(state: FaceState) -> MotionKind:
    if state.muscles is not None:
        return MotionKind.MUSCLES
    return MotionKind.POINTS if state.blend_shapes is None else MotionKind.SHAPES


def state_of(
    numbers: QuantisedFrame, picture: tuple[int, int], trim: Floats | None = None
) -> FaceState:
    time = numbers.ticks / TICKS_PER_SECOND
    if not numbers.found:
        return FaceState(time, picture=picture)
    motion, mesh = np.array(numbers.motion, float), None
    pose = _pose(motion[:POSE_COUNT], numbers.grain, picture)
    if numbers.kind is MotionKind.MUSCLES:
        return face_from_activations(time, *muscles.values_from(motion[POSE_COUNT:]), pose, picture)
    if numbers.kind is MotionKind.SHAPES:
        return face_from_shapes(time, shapes.weights_from(motion[POSE_COUNT:]), pose, picture)
    neutral = GENERIC_FACE + np.clip(
        np.reshape(numbers.neutral, (-1, 3)) * NEUTRAL_STEPS, -0.25, 0.25
    )
    gap: float | None
    if numbers.dense:
        mesh = np.clip(mesh_basis().mesh(motion[POSE_COUNT:-4] * MODE_STEPS), -3, 3)
        measured = mesh_basis().points(mesh)
        shape, gap = measured[:POINT_COUNT], lip_gap(measured)
        eyes = eyes_in(measured) + motion[-4:] * _EYE_STEPS
        if trim is not None:
            shape[:, :2] += trim
            neutral[:, :2] += trim
    else:
        shape = GENERIC_FACE.copy()
        shape[:, :2] += np.clip(motion[POSE_COUNT:-5].reshape(-1, 2) * POINT_STEP, -1.5, 1.5)
        eyes = motion[-5:-1] * _EYE_STEPS
        gap = clamp(motion[-1] * GAP_STEP, 0, 1) if motion[-1] > NOT_MEASURED / 2 else None
    gaze_yaw, gaze_pitch, right, left = np.clip(eyes, _EYE_LOWEST, _EYE_HIGHEST).tolist()
    return FaceState(
        time=time,
        found=True,
        picture=picture,
        points=pose.project(shape),
        confidence=np.array([float(not numbers.doubtful >> n & 1) for n in range(POINT_COUNT)]),
        pose=pose,
        gaze_yaw=gaze_yaw,
        gaze_pitch=gaze_pitch,
        closure_right=right,
        closure_left=left,
        lip_gap=gap,
        neutral=neutral,
        mesh=mesh,
    )


@dataclass(frozen=True)
class DeadZoneQuantiser:
    """Rounds toward a prediction, since a residual of zero costs almost no bits."""

    predicted: Sequence[int] | None = None
    dead_zone: float = 0.0
    """The error left uncorrected beyond the usual half step, in steps."""
    pose_dead_zone: float | None = None
    """The same for the pose, if it differs."""

    def __call__(
        self, exact: Floats, start: int, dead_zone: Floats | float | None = None
    ) -> Floats:
        exact = np.minimum(np.maximum(exact, -LARGEST / 2), LARGEST / 2)
        if self.predicted is None:
            return np.asarray(np.rint(exact))
        dead_zone = self.dead_zone if dead_zone is None else dead_zone
        predicted = np.array(self.predicted[start : start + len(exact)])
        residual = exact - predicted
        size = np.where(
            np.abs(residual) < 0.5 + dead_zone,
            0,
            np.floor(np.abs(residual) + 0.5 - 0.6 * dead_zone),
        )
        return np.asarray(predicted + np.sign(residual) * size)


def motion_of(state: FaceState, grain: int, quantiser: DeadZoneQuantiser) -> list[int]:
    """Quantises in a closed loop: each part is measured against the earlier ones as decoded."""
    rounded_pose = quantiser(_pose_numbers(state, grain), 0, quantiser.pose_dead_zone)
    if state.muscles is not None:
        exact = muscles.numbers_from(state.muscles, state)
        return _with_weights(rounded_pose, exact, muscles.dead_zone_shares(exact), quantiser)
    if state.blend_shapes is not None:
        exact = shapes.numbers_from(state.blend_shapes)
        shares = np.where(np.arange(len(exact)) < shapes.WITHOUT_DEAD_ZONE, 0.0, 1.0)
        return _with_weights(rounded_pose, exact, shares, quantiser)
    pose = _pose(rounded_pose, grain, state.picture)
    eyes = np.array([state.gaze_yaw, state.gaze_pitch, state.closure_right, state.closure_left])
    if state.mesh is None:
        offsets = pose.unproject(state.points, GENERIC_FACE) - GENERIC_FACE[:, :2]
        shape = quantiser(offsets.ravel() / POINT_STEP, POSE_COUNT)
        gap = NOT_MEASURED if state.lip_gap is None else clamp(state.lip_gap, 0, 1) / GAP_STEP
        rest = quantiser(np.append(eyes / _EYE_STEPS, gap), POSE_COUNT + len(shape), 0.2)
        return _integers(rounded_pose, shape, rest)
    basis = mesh_basis()
    weights = basis.weights_seen(state.pose.project(state.mesh), pose, basis.weights(state.mesh))
    shape = quantiser(weights / MODE_STEPS, POSE_COUNT)
    shown = eyes_in(basis.points(basis.mesh(shape * MODE_STEPS)))
    exact, start = (eyes - shown) / _EYE_STEPS, POSE_COUNT + len(shape)
    if quantiser.predicted is not None:
        # A lid that would pass its limit anyway needs no correction.
        kept = np.array(quantiser.predicted[start:])
        beyond = ((eyes <= _EYE_LOWEST) & (kept < exact)) | (
            (eyes >= _EYE_HIGHEST) & (kept > exact)
        )
        exact = np.where(beyond, kept, exact)
    return _integers(rounded_pose, shape, quantiser(exact, start, 0.8))


def neutral_of(state: FaceState, quantiser: DeadZoneQuantiser) -> list[int]:
    """Without the trim, like the points, so that a peer that ignores trim sees the same motion."""
    offsets = state.neutral - GENERIC_FACE
    if state.mesh is not None and state.trim is not None:
        offsets[:, :2] -= state.trim
    return [int(each) for each in quantiser((offsets / NEUTRAL_STEPS).ravel(), 0)]


def _with_weights(
    pose: Floats, exact: Floats, shares: Floats, quantiser: DeadZoneQuantiser
) -> list[int]:
    """`shares` scale each weight's dead zone: a lip or lid one step from shut is easily seen."""
    weights = quantiser(exact, POSE_COUNT, shares * quantiser.dead_zone)
    return _integers(pose, weights)


def _integers(*parts: Floats) -> list[int]:
    return list(map(int, np.concatenate(parts).tolist()))


def _pose_numbers(state: FaceState, grain: int) -> Floats:
    pose, (width, height) = state.pose, state.picture
    length = max(width, height) / 2 ** (grain / 2)
    position = np.array([pose.x - width / 2, pose.y - height / 2]) / length / POSITION_STEP
    angles = np.array([pose.yaw, pose.pitch, pose.roll]) / ANGLE_STEPS
    return np.array([*position, *angles, math.log2(pose.scale / length) / OCTAVE_STEP])


def _pose(numbers: Floats, grain: int, picture: tuple[int, int]) -> Pose:
    side = max(picture)
    length = side / 2 ** (grain / 2)
    x, y = (clamp(each * POSITION_STEP * length, -side, side) for each in numbers[:2].tolist())
    yaw, pitch, roll = (numbers[2:5] * ANGLE_STEPS).tolist()
    yaw, pitch, roll = (
        clamp(yaw, -90.0, 90.0),
        clamp(pitch, -90.0, 90.0),
        clamp(roll, -180.0, 180.0),
    )
    scale = length * 2 ** clamp(float(numbers[5]) * OCTAVE_STEP, -2, 2)
    return Pose(yaw, pitch, roll, picture[0] / 2 + x, picture[1] / 2 + y, scale)


def eyes_in(measured: Floats) -> Floats:
    """Gaze and closure as the mesh shows them. A frame holds only what they differ by."""
    irises = measured[IRISES, :2].mean(axis=0) - measured[EYE_CORNERS, :2].mean(axis=0)
    return np.concatenate([500 * irises, 1.4 - 4.8 * eye_openings(measured)])
