"""One voice played to both a loudspeaker and the picture, in simulated time."""

from collections import Counter
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from protocol.voice.codecs import decoder_for
from receiver.playout.buffer import PlayoutBuffer
from shared.audio.devices import drift_corrected
from shared.audio.samples import BLOCK, SAMPLE_RATE, mixed
from tests.made_up_sound import babble, lag, voiced

SECONDS = 6
SPEECH = babble(SECONDS)
START = 100.0
"""Our clock's reading when the sender's reads 0."""
TRANSIT_SECONDS = 0.05
BLOCK_SECONDS = BLOCK / SAMPLE_RATE
CLOCK_GAIN = 0.02
STALL_AT = 2.5


@cache
def frames():
    return voiced(SPEECH)


@pytest.fixture
def play(monkeypatch):
    """Plays `SPEECH` through a real buffer and decoder, and notes what each reader was given."""
    decoded = []

    def counting_decoder(kind):
        decoder = decoder_for(kind)

        def decode(data):
            decoded.append(data)
            return decoder.decode(data)

        return SimpleNamespace(decode=decode, conceal=decoder.conceal)

    monkeypatch.setattr("receiver.playout.jitter_buffer.decoder_for", counting_decoder)

    def run(*, latency=0.06, drift=0.0, stall=0.0):
        """The loudspeaker's clock runs fast by `drift`, and it stops for `stall` seconds."""
        end, buffer = SECONDS + 0.6, PlayoutBuffer()
        buffer.clock.output_delay = latency + BLOCK_SECONDS
        reads = np.arange(0.001, end, BLOCK_SECONDS / (1 + drift))
        reads[reads > STALL_AT] += stall
        events = [(frame.end + TRANSIT_SECONDS, frame) for frame in frames()]
        events += [(time, "speaker") for time in reads[reads < end]]
        events += [(time, "picture") for time in np.arange(0, end, 1 / 30)]
        speaker, picture, due = [], [], -np.inf
        for time, event in sorted(events, key=lambda each: each[0]):
            now = START + time
            if event == "speaker":
                due = drift_corrected(due, now + latency, CLOCK_GAIN)
                speaker.append((due - START, mixed([buffer.for_speaker(BLOCK, due)], BLOCK)))
                due += BLOCK_SECONDS
            elif event != "picture":
                buffer.put(event, now)
            elif buffer.at(now) is not None:
                picture.append((time, buffer.sound, buffer.instant))
        return SimpleNamespace(speaker=speaker, picture=picture, decoded=Counter(decoded))

    return run


def picture_sound(played):
    """All of it, and the time of its first sample."""
    return np.concatenate([sound for _, sound, _ in played.picture]), played.picture[0][0]


def offsets(played):
    """For each loud block of the loudspeaker's: its time, and how late the picture has it.

    That is NaN if the picture's sound does not hold those very samples.
    """
    sound, start = picture_sound(played)
    found = []
    for due, block in played.speaker:
        if block.std() > 100:
            at = sound.tobytes().find(block.tobytes())
            found.append((due, np.nan if at < 0 else start + at / 2 / SAMPLE_RATE - due))
    assert len(found) > 200
    return np.array(found).T


def lip_sync_error(played, first):
    """Seconds by which the sound of a second of pictures trails the instants that they show."""
    sound = np.concatenate([each[1] for each in played.picture[first + 1 : first + 31]])
    at = round(played.picture[first][2] * SAMPLE_RATE)
    return lag(SPEECH[at : at + len(sound)], sound)


def assert_decoded_once(played):
    """The first frames may be dropped as late, while the playout delay is not yet known."""
    assert not played.decoded - Counter(frame.data for frame in frames())
    assert not Counter(frame.data for frame in frames()[5:]) - played.decoded


def test_the_picture_gets_the_loudspeakers_samples_when_they_are_heard(play):
    played = play()
    assert_decoded_once(played)
    _, late = offsets(played)
    assert np.abs(late).max() < 0.001
    assert lip_sync_error(played, 60) == pytest.approx(0, abs=0.015)


@pytest.mark.parametrize("drift", [-0.01, 0.01], ids=["slow", "fast"])
def test_the_picture_keeps_in_step_with_a_loudspeaker_that_drifts(play, drift):
    """At this drift, the two are 60 ms apart by the end unless the picture is realigned."""
    played = play(drift=drift)
    assert_decoded_once(played)
    _, late = offsets(played)
    assert np.isnan(late).sum() <= 6  # a realignment cuts into a block or three
    assert np.nanmax(np.abs(late)) < 0.032
    assert lip_sync_error(played, 140) == pytest.approx(0, abs=0.045)


@pytest.mark.parametrize("stall", [0.04, 0.12, 1.0])
def test_the_picture_goes_on_while_the_loudspeaker_stalls(play, stall):
    played = play(stall=stall)
    assert_decoded_once(played)
    assert lip_sync_error(played, round(30 * STALL_AT)) == pytest.approx(0, abs=0.045)
    due, late = offsets(played)
    assert np.abs(late[due > STALL_AT + stall + 1.5]).max() < 0.032
    assert lip_sync_error(played, 140) == pytest.approx(0, abs=0.045)


def longest_silence(played):
    """Seconds, in the picture's sound, between the first words and the last."""
    sound, _ = picture_sound(played)
    audible = np.flatnonzero(sound[SAMPLE_RATE // 2 : (SECONDS - 1) * SAMPLE_RATE])
    return np.diff(audible).max() / SAMPLE_RATE


@pytest.mark.parametrize("upset", [{"drift": -0.01}, {"stall": 0.12}, {"stall": 0.3}], ids=str)
def test_a_late_loudspeaker_leaves_no_gap_in_the_pictures_sound(play, upset):
    assert longest_silence(play(**upset)) < 0.01


def test_the_picture_takes_no_sound_from_a_loudspeaker_with_little_latency(play):
    played = play(latency=0.01, drift=-0.004)
    heard = np.concatenate([block for _, block in played.speaker]).tobytes()
    sound, _ = picture_sound(played)
    pieces = sound[SAMPLE_RATE : SECONDS * SAMPLE_RATE].reshape(-1, 16)
    assert sum(piece.tobytes() not in heard for piece in pieces) == 0
