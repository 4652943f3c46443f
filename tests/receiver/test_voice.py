import random

import numpy as np
import pytest

from protocol.voice.codecs import available_codecs
from protocol.voice.frames import CODEC2_BYTES, VoiceFrame, VoiceKind, VoiceMode
from receiver.animation.lip_sync import LipSync
from receiver.animation.parameters import REST
from receiver.avatars.own_face import OwnFace
from receiver.playout.buffer import PlayoutBuffer
from receiver.playout.jitter_buffer import JitterBuffer
from shared.audio.samples import BLOCK, SAMPLE_RATE, silence
from shared.face import FaceState
from tests.made_up import dense_face, face
from tests.made_up_sound import CODEC2, OPUS, babble, lag, voiced

SAID = babble(3)
MODES = [OPUS, VoiceMode(VoiceKind.OPUS_40, 30), *map(VoiceMode.codec2, CODEC2_BYTES)]


def played(frames, seconds=3):
    jitter_buffer = JitterBuffer()
    for frame in frames:
        jitter_buffer.put(frame)
    return jitter_buffer.read(seconds * SAMPLE_RATE, 0.0)


def usable(mode):
    if mode.kind.codec not in available_codecs():
        pytest.skip("needs pycodec2")
    return mode


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: mode.kind.name)
def test_each_mode_keeps_its_size_and_its_time(mode):
    frames = voiced(SAID, usable(mode))
    assert {len(frame.data) for frame in frames} == {mode.frame_bytes}
    assert lag(SAID, played(frames)) == pytest.approx(0, abs=0.012)


def test_order_and_repeats_make_no_difference():
    frames = voiced(SAID)
    assert (played(random.Random(0).sample(frames * 2, 2 * len(frames))) == played(frames)).all()


@pytest.mark.parametrize("mode", [OPUS, CODEC2], ids=["opus", "codec2"])
def test_a_lost_frame_is_filled_in_and_a_long_gap_fades_to_silence(mode):
    vowel = (6000 * (np.arange(3 * SAMPLE_RATE) / 110 % 1 - 0.5)).astype(np.int16)
    vowel[26_000:38_000] = 0  # a vowel with no pause would be taken for a hum
    frames = voiced(vowel, usable(mode))
    heard = played(each for each in frames if not (1 < each.time < 1.04 or 1.5 < each.time < 2.5))
    levels = heard.reshape(-1, 160).std(axis=1)
    assert levels[90:120].min() > 0.35 * levels[50:90].mean()
    assert levels[175:245].max() == 0 < levels[260]


def test_noise_for_frames_is_survived():
    chance = random.Random(0)
    frames = [
        VoiceFrame(n / 50, VoiceKind.OPUS_20, chance.randbytes(n % 80 + 1)) for n in range(150)
    ]
    assert len(played(frames)) == 3 * SAMPLE_RATE


@pytest.mark.parametrize("drift", [-0.005, 0.005])
def test_voice_and_face_stay_together_while_the_clocks_part(drift):
    """As far apart after 12 s as clocks 100 ppm apart are after ten minutes."""
    said, playout, chance = babble(12), PlayoutBuffer(), random.Random(0)
    frames = [*voiced(said), *(face(n / 30) for n in range(360))]
    arrivals = [
        (5 + (each.time + 0.04 + chance.uniform(0, 0.03)) * (1 + drift), each) for each in frames
    ]
    arrivals.sort(key=lambda each: each[0])
    sounds, instants = [], []
    for now in 5 + np.arange(6, 366) / 30:
        while arrivals and arrivals[0][0] <= now:
            playout.put(*arrivals.pop(0)[::-1])
        playout.at(now)
        sounds.append(playout.sound)
        instants.append(playout.instant)
    for start in (30, 290):
        heard = np.concatenate(sounds[start + 1 : start + 46])
        at = round(instants[start] * SAMPLE_RATE)
        assert lag(said[at : at + len(heard)], heard) == pytest.approx(0, abs=0.025)


def test_the_voice_moves_the_lips_only_while_no_face_is_in_view(avatar):
    playout, gaps, voice = PlayoutBuffer(), [], voiced(babble(5, pause=(3.5, 5)))
    for now in np.arange(150) / 30:
        playout.put(dense_face(0) if now == 0 else face(now) if now < 1 else FaceState(now), now)
        while voice and voice[0].end <= now:
            playout.put(voice.pop(0), now)
        gaps.append(playout.at(now))
    opening = np.array([each.lip_gap for each in gaps])
    assert opening[5:30].max() < 1e-6
    assert opening[65:105].max() > 0.09 > 0.05 > opening[65:105].min()
    assert opening[130:].max() < 0.001
    assert not gaps[20].has_voice
    assert all(each.has_voice for each in gaps[65:])  # in the pause too
    widest = gaps[65 + np.argmax(opening[65:105])]
    shut, opened = (OwnFace().draw(avatar, each, (128, 128), 0) for each in (gaps[-1], widest))
    assert np.abs(shut.astype(int) - opened).max() > 60


def test_silence_counts_as_a_voice_and_leaves_the_lips_shut():
    lips = LipSync()
    assert not lips.moved(REST, silence(0)).has_voice
    silent = lips.moved(REST, silence(BLOCK))
    assert (silent.has_voice, silent.lip_gap) == (True, 0)
    assert [REST.toward(silent, share).has_voice for share in (0, 0.5, 1)] == [False, True, True]
