"""Steady noise: how much of it is sent, and how intelligible speech is in it."""

from collections.abc import Iterator
from math import inf
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.signal import lfilter

from benchmarks.report import face_clips, print_table
from protocol.voice.codecs import decoder_for
from protocol.voice.frames import VoiceFrame, VoiceKind, VoiceMode
from sender.audio import preprocessor
from sender.audio.track import AudioTrack
from sender.audio.voice_encoder import VoiceEncoder
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock, Samples, silence

MODES = {
    "Opus 6.6k": VoiceMode(VoiceKind.OPUS_40, 33),
    "Codec 2 3.2k": VoiceMode.codec2(VoiceKind.CODEC2_3200),
}
LEAD_SECONDS = 3
"""Of noise alone, in which it is learned."""
ALONE_SECONDS = 10


def noise(kind: str, seconds: float, dbfs: float) -> Samples:
    time = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    hiss = np.random.default_rng(0).normal(size=len(time))
    buzz = np.sum([np.sin(2 * np.pi * 50 * n * time + n * n) / n for n in range(1, 30)], axis=0)
    sound = {
        "hiss": hiss,
        "fan": lfilter([1], [1, -0.9], hiss),
        "hum": buzz + 0.03 * hiss,
        "engine": (5 * buzz + lfilter([1], [1, -0.98], hiss)) * (1 + 0.15 * np.sin(19 * time)),
    }[kind]
    return np.asarray(sound / sound.std() * 32768 * 10 ** (dbfs / 20), np.int16)


def report_noise(clips: Path) -> None:
    """Each cell is without the noise floor and the suppressor, and then with them."""
    tracks = (AudioTrack.of(clip) for clip in face_clips(clips) if clip.name.startswith("speech"))
    said = [np.concatenate([b.samples for b in each.sounds()]) for each in tracks if each] * 2
    rooms = [(kind, dbfs) for kind in ("hiss", "fan", "hum", "engine") for dbfs in (-35, -25)]
    print_table(
        ["noise, dBFS", "sent of noise alone", *(f"STOI, {name}" for name in MODES)],
        (_row(kind, dbfs, said) for kind, dbfs in [("hiss", -inf), *rooms]),
    )


def _row(kind: str, dbfs: float, said: list[Samples]) -> list[str]:
    with patch.object(preprocessor, "NOISY_DBFS", inf):
        before = list(_figures(kind, dbfs, said))
    cells = map(" → ".join, zip(before, _figures(kind, dbfs, said), strict=True))
    return ["none" if dbfs == -inf else f"{kind}, {dbfs}", *cells]


def _figures(kind: str, dbfs: float, said: list[Samples]) -> Iterator[str]:
    from pystoi import stoi

    alone = _encoded(noise(kind, LEAD_SECONDS + ALONE_SECONDS, dbfs), MODES["Opus 6.6k"])
    yield f"{sum(f.kind.seconds for f in alone if f.time >= LEAD_SECONDS) / ALONE_SECONDS:.0%}"
    parts = [silence(LEAD_SECONDS * SAMPLE_RATE), *said]
    clean = np.concatenate(parts) / 1.0
    noisy = np.clip(clean + noise(kind, len(clean) / SAMPLE_RATE, dbfs), -32767, 32767)
    for mode in MODES.values():
        heard, decoder = np.zeros(len(clean)), decoder_for(mode.kind)
        for frame in _encoded(noisy.astype(np.int16), mode):
            samples, start = decoder.decode(frame.data), round(frame.time * SAMPLE_RATE)
            if start >= 0:
                heard[start : start + len(samples)] = samples
        pieces = np.split(heard, np.cumsum([len(part) for part in parts]))[1:-1]
        scores = [stoi(a / 1.0, b, SAMPLE_RATE) for a, b in zip(said, pieces, strict=True)]
        yield f"{np.mean(scores):.3f}"


def _encoded(samples: Samples, mode: VoiceMode) -> list[VoiceFrame]:
    encoder, starts = VoiceEncoder(), range(0, len(samples) - BLOCK + 1, BLOCK)
    blocks = (AudioBlock(at / SAMPLE_RATE, samples[at : at + BLOCK]) for at in starts)
    return [frame for block in blocks if (frame := encoder.encode(block, mode))]
