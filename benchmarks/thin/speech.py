"""Something to say, and how well it was understood."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import correlate

from benchmarks.report import face_clips
from sender.audio.track import AudioTrack
from shared.audio.samples import SAMPLE_RATE, Resampler, Samples, as_frame, silence

VOICES = "en/en_US/ljspeech/medium/en_US-ljspeech-medium", "en/en_US/john/medium/en_US-john-medium"
SENTENCES = Path(__file__).with_name("sentences.txt").read_text(encoding="ascii").splitlines()
LEAD = 2 * SAMPLE_RATE
SEARCH = round(0.6 * SAMPLE_RATE)


@dataclass(frozen=True)
class Utterance:
    start: int
    samples: Samples
    text: str | None
    """None for a recording, whose words are not known."""


@dataclass(frozen=True)
class SpeechScript:
    utterances: list[Utterance]
    samples: Samples


@cache
def script(clips: Path, sentences: int = 10, pause: float = 0.4) -> SpeechScript:
    """The clips whose names start with "speech", and then sentences by two synthetic voices."""
    tracks = (AudioTrack.of(clip) for clip in face_clips(clips) if clip.name.startswith("speech"))
    said: list[tuple[Samples, str | None]] = [
        (sound_of(each.path), None) for each in tracks if each
    ]
    said += [(_spoken(text, VOICES[n % 2]), text) for n, text in enumerate(SENTENCES[:sentences])]
    utterances, parts = [], [silence(LEAD)]
    for samples, text in said:
        utterances.append(Utterance(sum(map(len, parts)), samples, text))
        parts += [samples, silence(round(pause * SAMPLE_RATE))]
    return SpeechScript(utterances, np.concatenate(parts))


def repeated(said: SpeechScript, seconds: float) -> SpeechScript:
    lead = said.utterances[0].start
    utterances, end = [], lead
    for each in cycle(said.utterances):
        if end > seconds * SAMPLE_RATE:
            break
        utterances.append(replace(each, start=end))
        end += len(each.samples)
    parts = said.samples[:lead], *(each.samples for each in utterances)
    return SpeechScript(utterances, np.concatenate(parts))


def sound_of(path: Path) -> Samples:
    track = AudioTrack.of(path)
    return np.concatenate(
        [silence(0), *(sound.samples for sound in (track.sounds() if track else ()))]
    )


def lag_of(wanted: Samples, heard: Samples) -> int:
    """Where in `heard` it starts, by loudness: a vocoder keeps no waveform."""
    ours, theirs = (
        np.convolve(np.abs(each / 1e4), np.hanning(320), "same") for each in (wanted, heard)
    )
    return int(np.argmax(correlate(theirs, ours - ours.mean(), "valid")))


def utterances_in(said: SpeechScript, heard: Samples) -> Iterator[tuple[Utterance, Samples]]:
    """Each utterance with what was heard of it, aligned as a whole."""
    margin = 3 * SAMPLE_RATE
    padded = np.concatenate([silence(margin + SEARCH), heard, silence(len(said.samples) + margin)])
    offset = lag_of(said.samples, padded[SEARCH : SEARCH + len(said.samples) + 2 * margin])
    for each in said.utterances:
        around = padded[offset + each.start :][: len(each.samples) + 2 * SEARCH]
        yield each, around[lag_of(each.samples, around) :][: len(each.samples)]


def mean_stoi(said: SpeechScript, heard: Samples) -> list[float]:
    """Of the recorded voices and of the synthetic ones; NaN if there are none."""
    from pystoi import stoi

    scores: dict[bool, list[float]] = {True: [], False: []}
    for each, piece in utterances_in(said, heard):
        scores[each.text is None].append(stoi(each.samples / 1.0, piece / 1.0, SAMPLE_RATE))
    return [float(np.mean(each)) if each else np.nan for each in scores.values()]


def word_errors(said: SpeechScript, heard: Samples) -> tuple[int, int]:
    """How many errors whisper-tiny makes, and in how many words."""
    import jiwer

    errors = words = 0
    for each, piece in utterances_in(said, heard):
        if each.text:
            found = _recogniser()((piece / 32768).astype(np.float32), generate_kwargs=_ENGLISH)
            edits = jiwer.process_words(text := _plain(each.text), _plain(found["text"]))
            errors += edits.substitutions + edits.deletions + edits.insertions
            words += len(text.split())
    return errors, words


def intelligibility(said: SpeechScript, heard: Samples) -> list[str]:
    errors, words = word_errors(said, heard)
    return [*(f"{each:.2f}" for each in mean_stoi(said, heard)), f"{errors / words:.0%}"]


_ENGLISH = {"language": "en", "task": "transcribe", "max_new_tokens": 30, "num_beams": 1}


def _plain(text: str) -> str:
    return re.sub(r"[^a-z ]", "", text.lower()).strip()


@cache
def _recogniser() -> Any:
    from transformers import pipeline

    return pipeline("automatic-speech-recognition", "openai/whisper-tiny")


@cache
def _voice(name: str) -> Any:
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    files = (hf_hub_download("rhasspy/piper-voices", name + end) for end in (".onnx", ".onnx.json"))
    return PiperVoice.load(*files)


def _spoken(text: str, voice: str) -> Samples:
    from piper import SynthesisConfig

    same_each_time = SynthesisConfig(noise_scale=0.0, noise_w_scale=0.0, volume=0.6)
    resample, chunks = Resampler(), _voice(voice).synthesize(text, same_each_time)
    frames = (as_frame(chunk.audio_int16_array, chunk.sample_rate) for chunk in chunks)
    return np.concatenate([resample(frame) for frame in frames])
