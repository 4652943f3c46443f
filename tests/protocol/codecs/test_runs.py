import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from protocol.control import Subject, unpack_control
from protocol.messages import ProtocolError
from protocol.stream import FaceDecoder, FaceEncoder
from shared.face import FaceState
from shared.mesh import ROW
from shared.mesh_basis import mesh_basis
from shared.pose import Pose
from tests.hostile import runs as hostile
from tests.made_up import GRIN, face
from tests.made_up_muscles import flexing
from tests.made_up_runs import blinking, lids_in_mesh, new_decoder, runs_of, shown
from tests.made_up_trackers import performance
from tests.protocol.codecs.test_compact import mesh_error

TALK = [blinking(number) for number in range(240)]


def is_same(one, other):
    names = "time", "found", "points", "confidence", "closure_left", "lip_gap", "neutral", "mesh"
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


def test_only_the_compact_codecs_have_runs():
    codecs = "compact", "muscles", "classic"
    assert [FaceEncoder(codec).codes_runs for codec in codecs] == [True, True, False]


def test_runs_cost_under_half_of_frames_on_a_long_round_trip():
    runs, framewise = runs_of(TALK), FaceEncoder("compact")
    sizes = []
    for number, state in enumerate(TALK):
        framewise.delivered(number // 2 * 2 - 17)
        sizes.append(len(framewise.encode(state, follows=number % 2 == 1)[-1][1]))
    size = sum(map(len, runs[30:]))
    assert size < sum(sizes[60:]) / 2
    assert 8 * size / 6 < 1600
    assert np.mean([mesh_error(got, TALK[n]) for n, got in shown(runs).items()]) < 0.008


@pytest.mark.parametrize("size", [1, 3, 16])
def test_every_frame_arrives_and_is_counted(size):
    encoder, decoder, got = FaceEncoder("compact", lossless=True), FaceDecoder(), []
    for start in range(0, 50, size):
        messages, run = encoder.encode_run(TALK[start : min(start + size, 50)])
        assert len(messages) == (start == 0)
        for message in messages:
            decoder.set_subject(unpack_control(message))
        got += [state for state, _ in decoder.decode_run(run, transcode=False)]
    assert [each.time for each in got] == approx([each.time for each in TALK[:50]])
    assert max(map(mesh_error, got, TALK)) < 0.015
    assert vars(decoder.counter) == approx(vars(encoder.counter))


def test_uneven_times_keep_within_two_milliseconds_through_their_wrap():
    chance, start = random.Random(0), 2**24 / 3000 - 2
    gaps = [chance.choice((1, 2, 2, 40)) / 30 + chance.gauss(0, 0.004) for _ in range(60)]
    times = start + np.cumsum(gaps)
    runs, decoder = runs_of([face(time) for time in times], size=3, trip=3), new_decoder()
    got = [each.time for run in runs for each, _ in decoder.decode_run(run, transcode=False)]
    assert got == approx(times.tolist(), abs=0.002, rel=0)


def test_faces_may_leave_move_far_and_change_their_kind():
    far = replace(TALK[0], pose=Pose(x=50, y=400, scale=20))
    doubted = face(moved=GRIN.offsets, confidence=np.arange(22) != 9, lip_gap=None)
    nobody = FaceState(0, picture=(640, 480))
    faces = [*[nobody] * 4, TALK[0], nobody, *[far] * 3, *[doubted] * 3, TALK[0], doubted, doubted]
    got = shown(runs_of([replace(f, time=n / 30) for n, f in enumerate(faces)], size=3, trip=1))
    assert [each.found for each in got.values()] == [each.found for each in faces]
    assert mesh_error(got[4], TALK[0]) < 0.008
    assert mesh_error(got[7], far) < 0.008
    for number in (9, 10, 12, 14):
        assert got[number].points == approx(doubted.points, abs=1)
        assert (got[number].lip_gap, list(np.flatnonzero(got[number].confidence < 1))) == (
            None,
            [9],
        )


@pytest.mark.parametrize("tells_losses", [True, False])
@pytest.mark.parametrize("lost", [{0}, {20}, {20, 24}, {20, 21, 22}, {20, 29}, set(range(20, 75))])
def test_a_loss_leaves_no_wrong_face_after_a_round_trip(lost, tells_losses):
    runs = runs_of(TALK[: 2 * max(lost) + 30], lost=lost, tells_losses=tells_losses)
    meant, got = shown(runs), shown(runs, lost)
    wrong = [n // 2 for n in meant if n not in got or not is_same(got[n], meant[n])]
    assert max(wrong) < max(lost) + 9 + (not tells_losses)


def test_the_face_keeps_moving_until_the_repair():
    runs = runs_of(TALK[:100], lost={30})
    meant, got = shown(runs), shown(runs, {30})
    assert set(meant) - set(got) == {60, 61}
    for number in range(62, 78):
        assert got[number].time == meant[number].time
        assert got[number].pose.yaw == approx(meant[number].pose.yaw, abs=1.3)
    assert abs(got[77].pose.yaw - got[62].pose.yaw) > 4


def lip_distance(state):
    rows = [ROW["lip_inside_lower"], ROW["lip_inside_upper"]]
    return np.diff(mesh_basis().points(state.mesh)[rows, 1]).item()


@pytest.mark.parametrize("lost", [20, 21, 22, 23])
def test_a_lost_blink_or_syllable_leaves_lids_and_lips_where_they_can_be(lost):
    runs = runs_of(TALK[:70], lost={lost})
    meant, got = shown(runs), shown(runs, {lost})
    for number in range(2 * lost + 2, 70):
        assert got[number].closure_left == approx(meant[number].closure_left, abs=0.4)
        assert lids_in_mesh(got[number]) == approx(lids_in_mesh(meant[number]), abs=0.4)
        assert lip_distance(got[number]) == approx(lip_distance(meant[number]), abs=0.05)
        assert lip_distance(got[number]) > -0.015


@pytest.mark.parametrize(("codec", "make"), [("muscles", flexing), ("compact", performance)])
def test_activations_and_blend_shapes_cross_too(codec, make):
    faces = [make(number / 30) for number in range(90)]
    got = shown(runs_of(faces, lost={10}, trip=3, codec=codec), {10})
    name = "muscles" if codec == "muscles" else "blend_shapes"
    for number in (*range(20), *range(26, 90)):
        assert getattr(got[number], name) == approx(getattr(faces[number], name), abs=0.15)


def test_under_heavy_loss_every_run_that_arrives_is_exact():
    lost = set(range(3, 120, 5))
    nearer = [replace(each, pose=replace(each.pose, scale=200)) for each in TALK[126:190]]
    runs = runs_of(TALK[:126] + nearer, lost=lost)  # the key run for the new size is lost
    meant, got = shown(runs), shown(runs, lost)
    assert all(is_same(got[n], meant[n]) for n in range(120, 190) if n // 2 not in lost)
    assert len(runs[-1]) < 0.7 * len(runs[63])


def test_a_late_run_ends_the_offset_with_no_help_from_the_sender():
    runs = runs_of(TALK[:100])
    meant, got = shown(runs), shown([*runs[:30], runs[31], runs[30], *runs[32:]])
    assert set(got) == set(meant)
    assert {n for n in got if not is_same(got[n], meant[n])} <= {62, 63}


@pytest.mark.parametrize("seed", range(2))
def test_whatever_the_link_does_the_counts_are_true_and_a_take_shows_the_same(seed):
    chance, encoder = random.Random(seed), FaceEncoder("compact")
    decoder, hears_all, take = new_decoder(), new_decoder(), new_decoder()
    arrivals, words, meant, got = {}, {}, {}, {}
    for number in range(110):
        for tell, sequence in words.pop(number, []):
            tell(sequence)
        first = encoder.counter.count
        states = [
            FaceState(n / 30, picture=(640, 480))
            if n % 50 < 4
            else replace(TALK[n % 240], time=n / 30)
            for n in range(first, first + chance.randint(1, 3))
        ]
        run, last = encoder.encode_run(states)[1], encoder.counter.count - 1
        meant |= {each.time: each for each, _ in hears_all.decode_run(run, transcode=False)}
        is_rough = number < 80
        if is_rough and chance.random() < 0.1:
            words.setdefault(number + 4, []).append((encoder.lost, last))
        for _ in range(chance.choice((0, 1, 1, 1, 1, 1, 2)) if is_rough else 1):
            delay = chance.choice((0, 0, 0, 0, 1, 6)) if is_rough else 0
            arrivals.setdefault(number + delay, []).append((run, last))
        for run, last in arrivals.pop(number, []):
            words.setdefault(number + 5, []).append((encoder.delivered, last))
            for state, frame in decoder.decode_run(run, transcode=True):
                assert is_same(take.decode(frame), state)
                assert got.setdefault(state.time, state) is state
    numbers = [round(30 * time) for time in got]
    assert decoder.counter.count == len(got) > 0.7 * len(meant)
    assert decoder.lost == take.lost == max(numbers) - min(numbers) + 1 - len(got)
    assert all(is_same(got[time], meant[time]) for time in list(meant)[-30:])


def test_an_encoder_that_hears_nothing_still_shows_a_late_listener_the_face():
    got = shown(runs_of(TALK, trip=1000), lost=range(60))
    assert min(got) <= 120 + 32
    assert set(got) == set(range(min(got), 240))


def test_sequence_numbers_wrap():
    encoder, decoder = FaceEncoder("compact", lossless=True), new_decoder()
    encoder.counter.count = 65_520
    for start in range(0, 90, 3):
        run = encoder.encode_run(TALK[start : start + 3])[1]
        assert len(decoder.decode_run(run, transcode=False)) == 3
    assert decoder.lost == 0


def test_bad_bytes_are_refused_and_harm_no_later_run():
    runs, decoder = runs_of(TALK[:4]), FaceDecoder()
    decoder.set_subject(Subject.of(TALK[0]))
    for bad in (b"", runs[0] + bytes(8) + b"x", b"\xff" * 20_000):
        with pytest.raises(ProtocolError):
            decoder.decode_run(bad, transcode=False)
    assert [len(decoder.decode_run(run, transcode=False)) for run in runs] == [2, 2]


def test_damaged_runs_give_an_error_or_faces_that_can_be_drawn():
    chance = random.Random(0)
    for example in hostile.examples()[hostile.runs] * 8:
        damaged = [bytearray(run) for run in example]
        run = chance.choice(damaged)
        run[chance.randrange(len(run))] = chance.randrange(256)
        hostile.runs(map(bytes, damaged))
