import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol import classic
from protocol.control import unpack_control
from protocol.stream import Channel, FaceDecoder, FaceEncoder
from shared.points import GENERIC_FACE
from tests.made_up import face


@pytest.mark.parametrize(("fps", "expected"), [(30, 15_360), (15, 7_680)])
def test_face_rate_is_the_papers(fps, expected):
    encoder = FaceEncoder("classic")
    for number in range(50):
        encoder.encode(face(number / fps))
    assert encoder.counter.bits_per_second == pytest.approx(expected)


@given(st.lists(st.integers(0, 39), min_size=1, max_size=60))
def test_loss_is_counted_through_reordering_duplicates_and_wrapping(arrivals):
    decoder, wrap = FaceDecoder(), 2**24 / 3000
    frames = [classic.encode(face(wrap + (n - 20) / 30), 65_530 + n) for n in range(40)]
    decoded = {n: state for n in arrivals if (state := decoder.decode(frames[n]))}
    assert decoder.counter.count == len(set(arrivals))
    assert decoder.lost == max(arrivals) - min(arrivals) + 1 - len(set(arrivals))
    first = arrivals[0]
    for number, state in decoded.items():
        assert state.time - decoded[first].time == pytest.approx((number - first) / 30)


def test_the_neutral_face_is_sent_only_when_it_has_changed():
    encoder, decoder, told_at = FaceEncoder("classic"), FaceDecoder(), []
    wider = GENERIC_FACE * (1.1, 1, 1)
    for number in range(120):
        state = face(number / 30, neutral=wider if number >= 10 else GENERIC_FACE)
        for channel, message in encoder.encode(state):
            if channel is Channel.CONTROL:
                told_at.append(number)
                decoder.set_subject(unpack_control(message))
            else:
                decoded = decoder.decode(message)
    assert told_at == [0, 30]
    assert decoded.neutral == pytest.approx(wider, abs=0.001)
    assert decoded.picture == (640, 480)
