"""The whole tracker on simulated pictures of the built-in head, which the jet model never saw."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from sender.simulators.infrared.rig import InfraredConditions, InfraredRigSimulator
from sender.simulators.infrared.scene import InfraredScene
from sender.sources.frame import Frame
from sender.sources.lighting import is_monochrome, replace_unlit_frames
from sender.trackers import choose_tracker
from sender.trackers.infrared.tracker import InfraredTracker
from shared.points import IRISES, MOUTH
from tests.made_up import GAPE, expression

FRAMES, BLINK = 40, (21, 22)


@pytest.fixture(scope="module")
def instants(photograph):
    """It turns from side to side, opens its mouth, and blinks once."""
    looks = [
        replace(
            expression().toward(GAPE, 0.6 * np.sin(np.pi * number / FRAMES) ** 4),
            angles=np.array([22 * np.sin(2 * np.pi * number / FRAMES), 0, 0]),
            closure=np.full(2, float(number in BLINK)),
        )
        for number in range(FRAMES)
    ]
    frames = (Frame(number / 30, photograph(look)) for number, look in enumerate(looks))
    return list(InfraredScene(None).instants(frames, halves=True))


def film(instants, **conditions):
    return list(InfraredRigSimulator(InfraredConditions(**conditions)).film(instants))


def frames_of(seen):
    return replace_unlit_frames(
        Frame(s.face.time, cv2.cvtColor(s.picture, cv2.COLOR_GRAY2RGB)) for s in seen
    )


def tracked(seen):
    tracker = InfraredTracker()
    states = [tracker.track(frame) for frame in frames_of(seen)]
    misses = np.linalg.norm(
        [a.points - b.face.points for a, b in zip(states, seen, strict=True)], axis=2
    )
    return tracker, states, misses


@pytest.mark.parametrize(
    ("conditions", "scan"),
    [
        ({}, "fields"),
        ({"seed": 1, "ambient": "none"}, "fields"),
        ({"drop": 0.15}, "fields"),
        ({"rig": "progressive"}, "frames"),
        ({"rig": "night-vision"}, None),
    ],
)
def test_pupils_points_pose_and_the_blink(instants, conditions, scan):
    seen = film(instants, **conditions)
    tracker, states, misses = tracked(seen)
    assert tracker.sensor.scan == scan
    assert all(state.found for state in states)
    shut = np.array([each.face.closure_left > 0.3 for each in seen])
    assert (misses[~shut][:, IRISES] < 1.5).mean() > 0.9
    assert misses.mean() < 0.04 * 130
    yaws = np.array([(a.pose.yaw, b.face.pose.yaw) for a, b in zip(states, seen, strict=True)])
    assert np.abs(yaws[:, 0] - yaws[:, 1]).mean() < 5
    closures = np.array([min(state.closure_left, state.closure_right) for state in states])
    assert closures[shut].max() > 0.7 > closures[~shut].max()
    gaps = [(a.lip_gap, b.face.lip_gap) for a, b in zip(states, seen, strict=True)]
    assert np.corrcoef(np.transpose(gaps))[0, 1] > 0.8


def test_a_lost_frame_does_swap_the_fields(instants):
    assert len({each.notes["lit"] for each in film(instants, drop=0.15)}) == 2


def test_glare_costs_neither_the_face_nor_most_pupils(instants):
    seen = film(instants, glasses=True, seed=3)
    assert max(np.count_nonzero(each.picture > 250) for each in seen) > 80
    _, states, misses = tracked(seen)
    assert all(state.found for state in states)
    assert np.median(misses[:, IRISES]) < 1.0


def test_a_hand_loses_the_face_and_it_is_back_within_half_a_second(instants):
    slowly = [
        [replace(each, face=replace(each.face, time=0.9 + number / 15)) for each in pair]
        for number, pair in enumerate(instants)
    ]
    seen = film(slowly, hand=True)
    _, states, misses = tracked(seen)
    covered = np.flatnonzero([float(each.notes["covered"]) > 0 for each in seen])
    assert not states[covered[len(covered) // 2]].found
    assert misses[covered[-1] + 7 :].mean(axis=1).max() < 0.06 * 130


def test_a_hidden_mouth_is_doubted_and_the_rest_is_not(instants):
    seen = film(instants)
    for each in seen[-6:]:
        x, y = each.face.points[MOUTH].mean(axis=0).astype(int)
        each.picture[y - 35 : y + 80, x - 80 : x + 80] = 150
    _, states, _ = tracked(seen)
    assert states[-7].confidence.min() > 0.5
    assert states[-1].confidence[MOUTH].mean() < 0.5 < states[-1].confidence[:10].min()


@pytest.mark.parametrize("shape", [(480, 640), (1, 1), (2, 900), (33, 7)])
def test_nothing_is_found_in_noise_or_darkness_of_any_size(shape):
    chance, tracker = np.random.default_rng(0), InfraredTracker()
    pictures = [np.zeros(shape, np.uint8), *chance.integers(0, 256, (3, *shape), np.uint8)]
    pictures += [cv2.resize(each[:24, :32], shape[::-1]) for each in pictures]
    frames = (Frame(n / 30, np.dstack([each] * 3)) for n, each in enumerate(pictures))
    assert not any(tracker.track(frame).found for frame in replace_unlit_frames(frames))


@pytest.mark.parametrize(
    ("rig", "tracker"),
    [
        ("interlaced", "infrared"),
        ("progressive", "infrared"),
        ("night-vision", "webcam"),
        ("hello", "webcam"),
    ],
)
def test_the_tracker_is_chosen_by_the_pictures_and_none_is_lost(instants, rig, tracker):
    chosen, frames = choose_tracker(frames_of(film(instants, rig=rig)))
    assert chosen == tracker
    assert [frame.time for frame in frames] == [number / 30 for number in range(FRAMES)]


def test_unlit_frames_are_stood_in_for_even_when_a_lit_one_is_lost(instants):
    seen = film(instants[:12], rig="hello", ambient="none", seed=1)
    first_lit = [each.notes["lit"] for each in seen].index("outer")
    del seen[first_lit + 4]
    _, states, _ = tracked(seen[first_lit:])
    assert all(state.found for state in states)


def test_a_tint_is_monochrome_and_a_dimmed_colour_picture_is_left_alone(photograph):
    colour = photograph(expression())
    assert is_monochrome(np.uint8(colour[..., 1:2] * np.array([1.0, 0.7, 0.9])))
    frames = [Frame(0.0, colour), Frame(0.1, colour // 4)]
    assert list(replace_unlit_frames(frames))[1].picture is frames[1].picture
