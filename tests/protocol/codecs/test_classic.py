import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol import classic
from protocol.messages import ProtocolError
from shared.face import FaceState
from shared.points import GENERIC_FACE, POINT_NAMES
from shared.pose import Pose
from tests.made_up import face, offsets

PROTOCOL_PAGE = (Path(__file__).parents[3] / "docs/protocol.md").read_text(encoding="utf-8")
poses = st.builds(
    Pose,
    st.floats(-60, 60),
    st.floats(-45, 45),
    st.floats(-179, 179),
    st.floats(0, 640),
    st.floats(0, 480),
    st.floats(15, 500),
)


def round_trip(state):
    frame = classic.encode(state, 7)
    assert len(frame) == 64
    sequence, decoded = classic.decode(frame, state.picture, GENERIC_FACE)
    assert sequence == 7
    return decoded


def test_every_bit_is_used():
    assert sum(field.bits for field in classic.FIELDS) == 63 * 8


@given(poses, st.integers(0, 2**32 - 1), st.floats(-60, 60), st.floats(0, 1), st.floats(0, 0.6))
def test_everything_comes_back_within_half_a_step(pose, seed, gaze, closure, gap):
    random = np.random.default_rng(seed)
    state = face(12.5, pose, random.uniform(-0.1, 0.1, (22, 2)), confidence=random.random(22))
    state = replace(state, gaze_yaw=gaze, gaze_pitch=-gaze / 2, closure_left=closure, lip_gap=gap)
    decoded = round_trip(state)
    assert np.linalg.norm(decoded.points - state.points, axis=1).max() < 0.003 * pose.scale
    assert list(decoded.confidence) == list(state.confidence >= 0.5)
    assert vars(decoded.pose) == pytest.approx(vars(pose), abs=0.09, rel=0.002)
    assert (decoded.gaze_yaw, decoded.gaze_pitch) == pytest.approx((gaze, -gaze / 2), abs=0.251)
    assert (decoded.closure_left, decoded.closure_right) == pytest.approx((closure, 0), abs=0.017)
    assert decoded.lip_gap == pytest.approx(gap, abs=0.0026)
    assert decoded.time == 12.5


def test_a_wide_open_mouth_fits():
    state = face(moved=offsets(lip_lower=(0, -0.7)))
    assert round_trip(state).points == pytest.approx(state.points, abs=0.3)


def test_no_face_and_no_lip_gap_say_so():
    assert not round_trip(FaceState(1.0)).found
    assert round_trip(face(lip_gap=None)).lip_gap is None
    assert round_trip(face(lip_gap=5.0)).lip_gap == pytest.approx(0.63)


@given(st.binary(max_size=80))
def test_random_bytes_are_refused(data):
    with pytest.raises(ProtocolError):
        classic.decode(data, (640, 480), GENERIC_FACE)


def test_a_damaged_byte_is_noticed():
    frame = bytearray(classic.encode(face(), 0))
    frame[30] ^= 0x10
    with pytest.raises(ProtocolError):
        classic.decode(bytes(frame), (640, 480), GENERIC_FACE)


def test_the_documented_frame_is_what_we_send():
    documented = bytes.fromhex(re.search(r"```hex\n(.*?)```", PROTOCOL_PAGE, re.DOTALL)[1])
    state = face(1.5, Pose(22.5, 0, 0, 400, 200, 160), gaze_yaw=-10, closure_left=1.0, lip_gap=0.1)
    assert classic.encode(state, 45) == documented


def test_the_documented_tables_match_the_code():
    for field in classic.FIELDS[: -len(classic.POINT_FIELDS)]:
        assert f"| `{field.name}` | {field.bits} |" in PROTOCOL_PAGE
    for name, (x, y, z), field in zip(
        POINT_NAMES, GENERIC_FACE, classic.POINT_FIELDS[1::2], strict=True
    ):
        assert f"| `{name}` | {x:.3f} | {y:.3f} | {z:.3f} | {field.bits} |" in PROTOCOL_PAGE
