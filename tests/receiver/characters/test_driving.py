from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from facewire.characters import open_model
from receiver.animation.parameters import REST
from receiver.avatars.exporting import bake_animation
from receiver.gltf.expressions import Expression, apply_overrides
from receiver.gltf.writing import pack_glb
from sender.sources.frame import Frame
from sender.trackers.webcam.tracker import WebcamTracker
from tests.made_up import BLINK, GAPE, expression
from tests.made_up_models import ARKIT, ARM, BLUE, GREEN, RED, robot, vrm0, vrm1, where

SPELLINGS = [
    ("EyeBlink_L", "EyeBlink_R", "Jaw_Open"),
    ("shapes.eyeBlinkLeft", "shapes.eyeBlinkRight", "shapes.jawOpen"),
    ("Face.M_F00_Fcl_EYE_Close_L", "Fcl_EYE_Close_R", "Fcl_MTH_A"),
    ("h_expressions.LeyeClose_h", "h_expressions.ReyeClose_h", "h_teeth.t_MouthOpen_h"),
    (*ARKIT[:2], "viseme_aa", "jawOpen"),  # its jawOpen is the target that moves nothing
]
MODELS = [robot, vrm0, vrm1, partial(robot, compressed=True, form="WEBP")]


@pytest.mark.parametrize("make", MODELS + [partial(robot, names) for names in SPELLINGS])
def test_a_model_winks_blinks_speaks_looks_and_turns(make, load, draw):
    see = partial(draw, load(make()))
    rest, wink, blink = see(), see(expression(closure=(0, 1))), see(BLINK)
    assert where(rest, GREEN)[:, 0].max() < 100 < where(rest, RED)[:, 0].min()
    assert len(where(wink, RED)) == len(where(blink, RED)) == len(where(blink, GREEN)) == 0
    assert len(where(wink, GREEN)) == len(where(rest, GREEN)) > 100
    assert len(where(see(GAPE), BLUE)) > 2 * len(where(rest, BLUE)) > 0
    for turned, least in ((expression(gaze=(30, 0)), 2), (expression(angles=(25, 0, 0)), 10)):
        assert where(see(turned), GREEN)[:, 0].mean() > where(rest, GREEN)[:, 0].mean() + least


def test_arms_hang_down(load, draw):
    x, y = where(draw(load(robot()), size=(800, 200)), ARM).T
    assert y.max() == 199
    assert 0 < np.ptp(x) < 50


def test_a_vrm_may_look_by_expressions(load, draw):
    file = vrm1(lookAt={"type": "expression"})
    binds = [{"material": 2, "type": "color", "targetValue": [0, 0, 0, 1]}]
    file.json["extensions"]["VRMC_vrm"]["expressions"]["preset"]["lookLeft"] = {
        "materialColorBinds": binds
    }
    see = partial(draw, load(file))
    assert np.array_equal(see(expression(gaze=(-40, 0))), see())
    assert np.array_equal(where(see(expression(gaze=(40, 0))), (0, 0, 0)), where(see(), RED))


@pytest.mark.parametrize(
    ("happy", "blink", "asked", "shown"),
    [
        ({"overrides": {"Blink": "blend"}}, {}, (0.25, 0.8), (0.25, 0.6)),
        ({"overrides": {"Blink": "block"}}, {}, (0.01, 0.8), (0.01, 0)),
        ({"overrides": {"Mouth": "block"}}, {}, (1.5, -1), (1, 0)),
        ({"overrides": {"Blink": "blend"}, "is_binary": True}, {}, (0.5, 0.8), (0, 0.8)),
        ({"overrides": {"Blink": "blend"}, "is_binary": True}, {}, (0.51, 0.8), (1, 0)),
        ({"overrides": {"Blink": "blend"}}, {"is_binary": True}, (0.01, 1), (0.01, 0)),
        ({"overrides": {"Blink": "blend"}}, {"is_binary": True}, (0, 0.6), (0, 1)),
        ({}, {"overrides": {"Blink": "block"}}, (0, 0.6), (0, 0.6)),
    ],
)
def test_expressions_hold_each_other_back_as_vrm_says(happy, blink, asked, shown):
    expressions = {"happy": Expression(**happy), "blink": Expression(**blink)}
    weights = apply_overrides(expressions, dict(zip(expressions, asked, strict=True)))
    assert list(weights.values()) == pytest.approx(shown)


def test_a_bare_mesh_is_tracked_and_then_blinks_and_speaks(head, tmp_path, draw):
    exported, clip = bake_animation(head, [(0.0, REST)])
    assert not clip.targets
    body_only = replace(exported, shares=np.eye(4)[[0] * len(exported.shares)])
    (path := tmp_path / "bare.glb").write_bytes(pack_glb(body_only, clip))
    character = open_model(path).character
    rest, blink, gape, turned = (
        WebcamTracker().track(Frame(0, draw(character, each, (400, 400))))
        for each in (REST, BLINK, GAPE, expression(angles=(20, 0, 0)))
    )
    assert rest.closure_left < 0.2 < 0.6 < blink.closure_left
    assert rest.lip_gap < 0.03 < 0.1 < gape.lip_gap
    assert turned.pose.yaw - rest.pose.yaw > 12
