import math

import numpy as np
import pytest
from pytest import approx

from protocol.external import livelink, vmc_out
from protocol.external.vmc_in import VmcReader
from protocol.messages import ProtocolError
from sender.trackers.external.openseeface import OpenSeeFaceReader
from shared.pose import Pose
from shared.shapes.arkit import BLEND_SHAPE, weights_of
from tests.made_up import CENTRED
from tests.made_up_trackers import live_link_packet, open_see_face_packet, performance, vmc_packet

APPLY = ("Blend/Apply",)


def angles(state):
    return [state.pose.yaw, state.pose.pitch, state.pose.roll]


def bone(name, axis, degrees):
    half = math.radians(degrees) / 2
    turn = [math.sin(half) * (axis == each) for each in "xyz"]
    return "Bone/Pos", name, 0.0, 0.0, 0.0, *turn, math.cos(half)


def test_a_live_link_packet_is_read_in_unreals_order():
    values = {0: 1, 3: 0.5, 9: 0.5, 15: 0.25, 17: 0.5, 22: 0.75, 52: 0.1, 53: 0.2, 54: 0.3}
    state = livelink.read_packet(live_link_packet(values), 2.0)
    assert (state.time, state.closure_left, state.closure_right) == (2, 1, 0)
    named = [BLEND_SHAPE[name] for name in ("jawLeft", "jawOpen", "mouthRight")]
    assert state.blend_shapes[named] == approx([0.25, 0.5, 0.75])
    assert angles(state) == approx(np.degrees([0.1, 0.2, -0.3]))
    assert state.gaze_yaw == approx(17.5)
    assert not livelink.read_packet(live_link_packet(), 0).found


def test_live_links_eye_angles_are_written_with_the_apps_signs():
    """In the app's recordings, an eye's yaw is toward the person's right and its pitch is down."""
    weights = weights_of({"eyeLookOutLeft": 1, "eyeLookInRight": 1, "eyeLookUp": 0.5})
    values = dict(zip(livelink.NAMES, livelink.values_of(weights, np.zeros(3)), strict=True))
    for eye in ("LeftEye", "RightEye"):
        assert (values[f"{eye}Yaw"], values[f"{eye}Pitch"]) == approx((-0.6, -0.28), abs=0.03)


def test_unitys_turns_are_left_handed_and_add_up_along_the_spine():
    def after(*bones):
        return VmcReader().read_packet(vmc_packet(*bones, APPLY), 0)

    # In Unity, these turn a model to its right, bow it, and lean it to its left.
    assert angles(after(bone("Neck", "y", 10), bone("Head", "y", 15))) == approx([-25, 0, 0])
    assert angles(after(bone("Head", "x", 10))) == approx([0, -10, 0])
    assert angles(after(bone("Head", "z", 10))) == approx([0, 0, 10])
    assert after(bone("LeftEye", "y", 8), bone("RightEye", "y", 8)).gaze_yaw == approx(-8)


def test_vmc_values_wait_for_apply_and_then_hold():
    reader = VmcReader()
    odd = ("Blend/Val", "A"), ("Blend/Val", 1, 1.0), ("Blend/Val", "Hat", 1.0), ("Cam", b"blob")
    said = ("Blend/Val", "A", 0.9), ("Blend/Val", "blink_r", 1.0), *odd
    assert reader.read_packet(vmc_packet(*said), 0) is None
    for _ in range(2):
        state = reader.read_packet(vmc_packet(APPLY), 0)
        assert (state.closure_right, state.closure_left) == (1, 0)
        assert state.lip_gap > 0.15
    assert not reader.read_packet(vmc_packet(("OK", 1, 3, 0, 0)), 0).found


def test_virtual_motion_captures_order_gives_one_face_a_frame():
    """Some bones, then the expressions, then the other bones in a nested bundle with the status."""
    reader, rest = VmcReader(), vmc_packet(bone("UpperChest", "y", 5))
    status = vmc_packet(("OK", 1, 0, 0), ("T", 1.5))
    frame = [
        vmc_packet(bone("Hips", "y", 90), bone("Neck", "y", 5), bone("Head", "y", 10)),
        vmc_packet(("Blend/Val", "JawOpen", 0.5), APPLY),
        status + len(rest).to_bytes(4, "big") + rest,
    ]
    states = [state for packet in frame * 3 if (state := reader.read_packet(packet, 0))]
    assert [state.pose.yaw for state in states] == approx([-15, -20, -20])
    assert states[-1].blend_shapes[BLEND_SHAPE["jawOpen"]] == 0.5


def test_a_vmc_sender_of_bones_alone_is_followed():
    reader = VmcReader()
    *_, state = (reader.read_packet(vmc_packet(bone("Head", "x", n)), 0) for n in (1, 2))
    assert state.pose.pitch == approx(-2)


@pytest.mark.parametrize("languages", [["arkit"], ["arkit", "vrm"], ["vrm"]])
def test_our_own_vmc_output_is_read_back(languages):
    face, reader = performance(0.3), VmcReader()
    gaze = np.array([face.gaze_yaw, face.gaze_pitch])
    sent = vmc_out.VmcFrame(0, True, np.array(angles(face)), gaze, face.blend_shapes)
    *early, state = (reader.read_packet(p, 0) for p in vmc_out.pack_vmc_frame(sent, languages))
    assert not any(early)
    assert [*angles(state), state.gaze_yaw, state.gaze_pitch] == approx(
        [*angles(face), *gaze], abs=1e-3
    )
    assert (state.closure_left, state.closure_right) == (1, 0)
    assert state.lip_gap == approx(face.lip_gap, abs=0.07)
    if "arkit" in languages:
        assert state.blend_shapes == approx(face.blend_shapes, abs=1e-6)


def test_open_see_face_gives_pose_lids_and_lips_of_its_first_face():
    pose = Pose(20, -10, 5, 300, 200, 90)
    first = open_see_face_packet(pose, gap=0.22, eyes_open=(0, 1))
    state = OpenSeeFaceReader().read_packet(open_see_face_packet(CENTRED, person=1) + first, 0)
    assert len(first) == 1785
    assert vars(state.pose) == approx(vars(pose), abs=0.01)
    assert (state.closure_right, state.closure_left, state.picture) == (1, 0, (640, 480))
    assert state.lip_gap == approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    ("read", "packet"),
    [
        (livelink.read_packet, live_link_packet({})[:-1]),
        (livelink.read_packet, live_link_packet({}) + bytes(60_000)),
        (livelink.read_packet, live_link_packet({17: math.nan})),
        (livelink.read_packet, live_link_packet({52: 45})),
        (livelink.read_packet, b"\x06\xff\xff\xff\xff"),
        (VmcReader().read_packet, vmc_packet(("Blend/Val", "A", 0.5))[:-2]),
        (VmcReader().read_packet, vmc_packet(("Blend/Val", "A", math.inf))),
        (VmcReader().read_packet, vmc_packet(("Bone/Pos", "Head", *[0.0] * 7))),
        (VmcReader().read_packet, vmc_packet() + b"\xff\xff\xff\xfc"),
        (OpenSeeFaceReader().read_packet, open_see_face_packet(CENTRED)[:-4]),
        (OpenSeeFaceReader().read_packet, open_see_face_packet(Pose(x=math.nan))),
    ],
    ids=lambda each: len(each) if isinstance(each, bytes) else each.__module__,
)
def test_a_bad_packet_is_refused(read, packet):
    with pytest.raises(ProtocolError):
        read(packet, 0)
