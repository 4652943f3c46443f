import av
import numpy as np
import pytest

from shared.audio.samples import BLOCK, SAMPLE_RATE, Resampler, as_frame
from tests.made_up_sound import babble

VOICE, OTHER = babble(3) // 2, babble(3, seed=1) // 2


def downmixed(channels, layout=None):
    """Without a layout, as a sound device gives them."""
    samples, resample, parts = np.stack(channels, axis=1).astype(np.int16), Resampler(), []
    for block in np.split(samples, len(samples) // BLOCK):
        frame = as_frame(block, SAMPLE_RATE)
        if layout:
            frame = av.AudioFrame.from_ndarray(block.reshape(1, -1), "s16", layout)
            frame.sample_rate = SAMPLE_RATE
        parts.append(resample(frame))
    return np.concatenate(parts).astype(float)


def share_of(voice, mix):
    return abs(mix @ voice) / (voice.astype(float) @ voice)


@pytest.mark.parametrize(
    ("layout", "gains"),
    [
        ("stereo", (1, -1)),
        ("stereo", (-0.8, 1)),
        ("stereo", (1, 0)),
        ("stereo", (0, 1)),
        (None, (1, -1)),
        (None, (0, 0, 0, 1)),
        ("5.1", (0, 0, 1, 0, 0, 0)),
        ("5.1", (1, -1, 0, 0, 0, 0)),
        ("7.1", (0, 0, 0, 0, 0, 0, 0, 1)),
    ],
)
def test_the_voice_arrives_at_its_level_from_any_channels(layout, gains):
    hiss = np.random.default_rng(0).normal(0, 5, (len(gains), len(VOICE)))
    mix = downmixed(np.outer(gains, VOICE) + hiss, layout)
    assert share_of(VOICE, mix) == pytest.approx(1, abs=0.05)
    assert mix.std() == pytest.approx(VOICE.std(), rel=0.05)


def test_equal_channels_and_silence_are_unchanged():
    said = babble(3, pause=(0, 1))
    assert np.array_equal(downmixed([said, said], "stereo"), said)


def test_a_quiet_speaker_on_the_other_channel_is_kept():
    mix = downmixed([VOICE, OTHER // 4], "stereo")
    assert share_of(VOICE, mix) > 0.5 < share_of(OTHER // 4, mix)


def test_channels_that_begin_to_cancel_are_followed():
    said = np.tile(VOICE, 2)
    mix = downmixed([said, np.concatenate([VOICE, -VOICE])], "stereo")
    assert share_of(said[-SAMPLE_RATE:], mix[-SAMPLE_RATE:]) > 0.95


def test_the_low_frequency_channel_is_left_out():
    mix = downmixed([0 * VOICE, 0 * VOICE, VOICE, 2 * OTHER, 0 * VOICE, 0 * VOICE], "5.1")
    assert np.array_equal(mix, VOICE)
