"""Made-up voices, and listening to what became of them."""

import wave

import numpy as np
from scipy.signal import correlate, lfilter

from facewire.files.takes import TakeWriter
from protocol.stream import Channel, FaceEncoder
from protocol.voice.frames import VoiceKind, VoiceMode
from sender.audio.track import AudioTrack
from sender.audio.voice_encoder import VoiceEncoder
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock
from tests.made_up import dense_face

OPUS, CODEC2 = VoiceMode(VoiceKind.OPUS_20, 60), VoiceMode.codec2(VoiceKind.CODEC2_3200)
VOWELS = [(730, 1090), (270, 2290), (570, 840), (530, 1840), (300, 870)]


def babble(seconds, seed=0, pause=(0, 0)):
    """Syllables of uneven length: a buzz through two formants."""
    chance, syllables, count = np.random.default_rng(seed), [], round(seconds * SAMPLE_RATE)
    while sum(map(len, syllables)) < count:
        length, pitch = chance.integers(1500, 4500), chance.uniform(100, 180)
        phase = np.cumsum(np.linspace(pitch, 0.85 * pitch, length)) / SAMPLE_RATE
        sound = phase % 1 - 0.5 + chance.normal(0, 0.02, length)
        for hertz in VOWELS[chance.integers(len(VOWELS))]:
            poles = [1, -1.9 * np.cos(2 * np.pi * hertz / SAMPLE_RATE), 0.9]
            sound = lfilter([1], poles, sound)
        syllables.append(sound / sound.std() * np.hanning(length) * chance.uniform(3000, 6000))
    samples = np.concatenate(syllables)[:count]
    samples[round(pause[0] * SAMPLE_RATE) : round(pause[1] * SAMPLE_RATE)] = 0
    return np.clip(samples, -32000, 32000).astype(np.int16)


def blocks(samples, start=0.0):
    whole = range(0, len(samples) - BLOCK + 1, BLOCK)
    return [AudioBlock(start + at / SAMPLE_RATE, samples[at : at + BLOCK]) for at in whole]


def voiced(samples, mode=OPUS, start=0.0):
    voicer = VoiceEncoder()
    return [frame for block in blocks(samples, start) if (frame := voicer.encode(block, mode))]


def loudness(samples):
    return np.convolve(np.abs(samples / 1.0), np.hanning(400), "same")


def lag(said, heard):
    """Seconds by which `heard` is late. It must be much like `said`."""
    ours, theirs = (each - each.mean() for each in map(loudness, (said, heard)))
    fits = correlate(theirs, ours)
    assert fits.max() > 0.7 * np.linalg.norm(ours) * np.linalg.norm(theirs)
    return (np.argmax(fits) - len(ours) + 1) / SAMPLE_RATE


def read_sound(path):
    return np.concatenate([sound.samples for sound in AudioTrack.of(path).sounds()])


def write_wave(path, samples):
    with wave.open(str(path), "w") as file:
        file.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
        file.writeframes(samples.tobytes())
    return path


def talking_take(path, seconds, voice=None):
    writer, encoder = TakeWriter(path), FaceEncoder("compact", lossless=True)
    voice = voiced(babble(seconds)) if voice is None else voice
    for time in np.arange(round(seconds * 30)) / 30:
        while voice and voice[0].time < time + 1 / 30:
            writer.write(Channel.VOICE, time, voice.pop(0).pack())
        for channel, message in encoder.encode(dense_face(time)):
            writer.write(channel, time, message)
    writer.close()
    return path


def tone(hertz, seconds):
    time = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    return (8000 * np.sin(2 * np.pi * hertz * time)).astype(np.int16)


def pitch(samples):
    """The strongest frequency, in hertz."""
    return np.argmax(np.abs(np.fft.rfft(samples))) * SAMPLE_RATE / len(samples)
