import hashlib
import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol import take
from protocol.compact import frames, values
from protocol.compact.range_coder import PROBABILITY_ONE, RangeDecoder, RangeEncoder, golomb
from protocol.control import Subject
from protocol.messages import ProtocolError, unpack
from protocol.stream import Channel, FaceDecoder, FaceEncoder
from shared.face import FaceState
from shared.mesh_basis import BASIS_FILE, MODES, mesh_basis
from shared.pose import Pose
from tests.made_up import GRIN, dense_face, face

TALK = [dense_face(number / 30) for number in range(300)]


def new_decoder():
    decoder = FaceDecoder()
    decoder.set_subject(Subject.of(face()))
    return decoder


def round_trip(states):
    encoder, decoder = FaceEncoder("compact", lossless=True), new_decoder()
    return [decoder.decode(encoder.encode(state)[-1][1]) for state in states], encoder.counter


def mesh_error(decoded, true):
    misses = decoded.pose.project(decoded.mesh) - true.pose.project(true.mesh)
    return np.linalg.norm(misses, axis=1).mean() / true.pose.scale


@given(
    st.lists(st.tuples(st.integers(1, PROBABILITY_ONE - 1), st.booleans())), st.integers(0, 1 << 24)
)
def test_the_range_coder_gives_back_what_it_was_given(bits, number):
    writer = RangeEncoder()
    for chance, value in bits:
        writer.bit(chance, value)
    golomb(writer, number)
    reader = RangeDecoder(writer.finish())
    assert [(chance, reader.bit(chance, False)) for chance, _ in bits] == bits
    assert golomb(reader, 0) == number
    reader.finish()


def test_talking_keeps_within_the_rate_and_the_error():
    decoded, tally = round_trip(TALK)
    assert tally.bits_per_second < 1500
    assert np.mean(list(map(mesh_error, decoded, TALK))) < 0.008
    assert [each.time for each in decoded] == pytest.approx([each.time for each in TALK])


@pytest.mark.parametrize("knows_trim", [True, False])
def test_trimmed_points_move_alike_for_an_end_that_knows_no_trim(knows_trim):
    trim, plain = np.tile([-0.02, 0.04], (22, 1)), TALK[0]
    shift = np.pad(trim, ((0, 0), (0, 1)))
    points = plain.pose.project(mesh_basis().points(plain.mesh)[:22] + shift)
    true = replace(plain, points=points, neutral=plain.neutral + shift, trim=trim)
    encoder, decoder = FaceEncoder("compact", lossless=True), FaceDecoder()
    decoder.decode(encoder.encode(FaceState(-0.1, picture=true.picture))[-1][1])
    (_, subject), (_, frame) = encoder.encode(true)
    decoder.set_subject(unpack(subject, [Subject]) if knows_trim else Subject.of(plain))
    got, wanted = decoder.decode(frame), true if knows_trim else plain
    assert got.points == pytest.approx(wanted.points, abs=1)
    assert got.neutral == pytest.approx(wanted.neutral, abs=0.005)
    assert len(encoder.encode(replace(true, time=0.1))) == 1


def test_a_wild_face_gives_up_precision_and_keeps_the_rate():
    _, tally = round_trip(replace(dense_face(n / 5), time=n / 30) for n in range(900))
    assert tally.bits_per_second < 1500


def test_a_still_face_costs_next_to_nothing():
    _, tally = round_trip(replace(TALK[0], time=n / 30) for n in range(290))
    assert tally.bits_per_second < 600


def test_a_face_without_a_mesh_keeps_its_points_and_eyes():
    confidence = np.ones(22)
    confidence[9] = 0.2
    true = face(
        0.1, moved=GRIN.offsets, closure_left=1, gaze_yaw=12, lip_gap=None, confidence=confidence
    )
    got = round_trip([face(), true])[0][1]
    assert got.points == pytest.approx(true.points, abs=0.8)
    assert (got.closure_left, got.closure_right, got.gaze_yaw) == (1, 0, 12)
    assert (got.mesh, got.lip_gap, list(np.flatnonzero(got.confidence < 0.5))) == (None, None, [9])


def test_a_face_may_leave_and_come_back_far_away():
    far = replace(dense_face(0.2), pose=Pose(x=50, y=400, scale=20))
    decoded, _ = round_trip([TALK[0], FaceState(0.1, picture=(640, 480)), far])
    assert [each.found for each in decoded] == [True, False, True]
    assert mesh_error(decoded[2], far) < 0.008


@pytest.mark.parametrize("seed", range(4))
def test_whatever_is_lost_or_late_each_frame_that_comes_decodes_as_it_was_meant(seed):
    chance = random.Random(seed)
    encoder, hears_all, hears_some = FaceEncoder("compact"), new_decoder(), new_decoder()
    on_the_way, acknowledgements, compared = [], [], 0
    for number, state in enumerate(TALK):
        frame = encoder.encode(state)[-1][1]
        meant = hears_all.decode(frame)
        if chance.random() > 0.3 and not 100 < number < 240:
            on_the_way.append((number + chance.randrange(4), number, frame, meant))
        for _, sent, frame, meant in (each for each in on_the_way if each[0] == number):
            got = hears_some.decode(frame)
            assert np.array_equal(got.mesh, meant.mesh)
            assert got.pose == meant.pose
            acknowledgements.append((number + chance.randrange(6), sent))
            compared += 1
        for _, sent in (each for each in acknowledgements if each[0] == number):
            encoder.delivered(sent)
    assert compared > 90


def test_a_frame_whose_reference_is_missing_is_refused_and_not_guessed():
    encoder, decoder = FaceEncoder("compact", lossless=True), new_decoder()
    sent = [encoder.encode(state)[-1][1] for state in TALK[:3]]
    decoder.decode(sent[0])
    with pytest.raises(ProtocolError, match="never came"):
        decoder.decode(sent[2])


@given(st.sampled_from([frames.MotionKind.POINTS, frames.DELTA | 1]), st.binary(max_size=120))
def test_any_bytes_give_an_error_or_a_face_that_can_be_drawn(first, rest):
    decoder = new_decoder()
    decoder.decode(FaceEncoder("compact").encode(TALK[0])[-1][1])
    with suppress(ProtocolError):
        if state := decoder.decode(bytes([first]) + rest):
            assert np.isfinite(state.points).all()
            assert state.pose.scale > 0


def test_stored_frames_give_the_same_integers_on_every_machine(golden):
    held, rows = {}, []
    with (golden / "take-v1-compact.fwr").open("rb") as file:
        take.check_header(file.read(len(take.HEADER)))
        for record in take.parse_records(file.read):
            if record.channel is Channel.FRAMES:
                reference = frames.unpack(record.payload, held.get)
                got = reference.numbers
                held[got.sequence % frames.SHORT_SEQUENCE] = reference
                rows.append([got.ticks, got.doubtful, *got.motion, *got.neutral])
    assert len(rows) == 130
    assert hashlib.sha256(str(rows).encode()).hexdigest()[:16] == "f80c2d80c1ce8ea4"
    assert values.state_of(got, (400, 400)).pose.yaw == pytest.approx(26.8)


def test_the_basis_is_frozen_and_reads_back_its_own_weights():
    assert hashlib.sha256(BASIS_FILE.read_bytes()).hexdigest()[:16] == "c27a3f923086ec3d"
    weights = np.random.default_rng(0).normal(0, 0.3, MODES)
    assert mesh_basis().weights(mesh_basis().mesh(weights)) == pytest.approx(weights, abs=0.005)
