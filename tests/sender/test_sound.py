from fractions import Fraction

import av
import numpy as np
import pytest
from scipy.signal import correlate, fftconvolve, resample_poly

from benchmarks.noise import noise
from sender.audio.echo import EchoCanceller
from sender.audio.preprocessor import Preprocessor
from sender.audio.track import AudioTrack
from sender.audio.voice_encoder import VoiceEncoder
from shared.audio.samples import SAMPLE_RATE
from tests.made_up_sound import OPUS, babble, blocks, lag, read_sound, voiced


def test_silence_and_a_quiet_room_cost_nothing():
    hiss = np.random.default_rng(0).normal(0, 20, 6 * SAMPLE_RATE).astype(np.int16)
    times = np.array([frame.time for frame in voiced(babble(6, pause=(1, 5)) + hiss)])
    assert not ((times > 1.5) & (times < 4.9)).any()
    assert (times < 1).sum() > 45 < (times > 5).sum()


def exact_lag(said, heard):
    """By the waveform. A gain that changes within a syllable would mislead `lag`."""
    ours, theirs = (np.diff(each / 1.0, 2) for each in (said, heard))
    return (correlate(theirs, ours).argmax() - len(ours) + 1) / SAMPLE_RATE


def preprocessed(samples):
    preprocessor = Preprocessor()
    return [preprocessor.process(block) for block in blocks(samples)]


@pytest.mark.parametrize("kind", ["fan", "hum", "engine"])
def test_a_noisy_room_is_not_sent_and_speech_in_it_is(kind):
    said = babble(7, pause=(0, 5))
    times = np.array([frame.time for frame in voiced(said + noise(kind, 7, -30))])
    assert not ((times > 2.5) & (times < 4.9)).any()
    assert (times > 5).sum() > 95


def test_noise_is_suppressed_on_time_and_until_it_ends():
    said, fan = babble(9, pause=(0, 4)) // 2, noise("fan", 9, -35)
    fan[6 * SAMPLE_RATE :] = said[6 * SAMPLE_RATE : 8 * SAMPLE_RATE] = 0
    cleaned = preprocessed(said + fan)
    heard = np.concatenate([block.samples for block in cleaned])
    assert heard[3 * SAMPLE_RATE : 4 * SAMPLE_RATE].std() < fan[:SAMPLE_RATE].std() / 3
    talk = slice(4 * SAMPLE_RATE, 6 * SAMPLE_RATE)
    assert exact_lag(said[talk], heard[talk]) == pytest.approx(4 - cleaned[200].time, abs=0.001)
    assert (heard[8 * SAMPLE_RATE :] == said[8 * SAMPLE_RATE :]).all()
    assert cleaned[400].time == 8


@pytest.mark.parametrize("pause", [(0, 0), (2, 5)])
def test_speech_in_a_quiet_room_is_untouched(pause):
    said = babble(10, pause=pause) // 2 + noise("fan", 10, -55)
    assert (np.concatenate([block.samples for block in preprocessed(said)]) == said).all()


def test_nothing_said_while_muted_is_sent_afterwards():
    encoder, said = VoiceEncoder(), blocks(babble(1))
    frames = [encoder.encode(block, OPUS if n >= 25 else None) for n, block in enumerate(said)]
    assert min(frame.time for frame in frames if frame) > 0.49


@pytest.mark.parametrize(("picture_starts", "sound_starts"), [(0, 0), (0, 0.5), (10.4, 10)])
def test_a_sound_track_of_any_form_is_put_on_its_pictures_clock(
    tmp_path, picture_starts, sound_starts
):
    said = babble(3)
    with av.open(path := tmp_path / "a.mkv", "w") as container:
        video = container.add_stream("ffv1", 10, width=16, height=16, pix_fmt="yuv420p")
        sound = container.add_stream("pcm_f32le", 44_100, layout="stereo")
        picture = av.VideoFrame(16, 16, "yuv420p")
        picture.pts, picture.time_base = round(10 * picture_starts), Fraction(1, 10)
        container.mux(video.encode(picture))
        wide = resample_poly(said / 32768, 441, 160).astype(np.float32)
        for at in range(0, len(wide), 4410):
            frame = av.AudioFrame.from_ndarray(
                np.stack([wide[at : at + 4410]] * 2), "fltp", "stereo"
            )
            frame.sample_rate, frame.time_base = 44_100, Fraction(1, 44_100)
            frame.pts = round(44_100 * sound_starts) + at
            container.mux(sound.encode(frame))
    assert lag(said, read_sound(path)) == pytest.approx(sound_starts - picture_starts, abs=0.003)


def test_files_without_sound_have_no_track(tmp_path, sample_clip):
    (tmp_path / "a.mp4").write_text("no")
    assert AudioTrack.of(tmp_path / "a.mp4") is AudioTrack.of(sample_clip) is None


@pytest.mark.parametrize("delay", [0.03, 0.18])
def test_a_simulated_room_gives_no_echo_and_the_near_voice_passes(delay):
    rng = np.random.default_rng(0)
    far, near = babble(12, 1, pause=(9, 12)), babble(12, 2, pause=(0, 9.5))
    reverberation = rng.normal(0, 0.02, 3200) * np.exp(-np.arange(3200) / 500)
    room = np.concatenate([np.zeros(round(delay * SAMPLE_RATE)), [0.5], reverberation])
    small_speaker = 20_000 * np.tanh(far / 20_000)
    heard = fftconvolve(small_speaker, room)[: len(far)] + near + rng.normal(0, 10, len(far))
    canceller, cleaned = EchoCanceller(), []
    for out, into in zip(blocks(far), blocks(heard.astype(np.int16)), strict=True):
        canceller.add_playback(out.samples)
        cleaned.append(canceller.cancel_echo(into))
    delay, cleaned = -cleaned[0].time, np.concatenate([block.samples for block in cleaned])
    echo, talk = slice(3 * SAMPLE_RATE, 9 * SAMPLE_RATE), slice(10 * SAMPLE_RATE, None)
    assert 20 * np.log10(heard[echo].std() / cleaned[echo].std()) > 30
    assert cleaned[talk].std() > 0.6 * near[talk].std()
    assert exact_lag(near[talk], cleaned[talk]) == pytest.approx(delay, abs=0.001)
