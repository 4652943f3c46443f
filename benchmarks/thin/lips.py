"""How far a recording's lips are from its voice, both read from the file alone."""

from itertools import islice
from pathlib import Path

import av
import numpy as np

from benchmarks.thin.looped_source import FPS
from benchmarks.thin.speech import lag_of
from sender.sources.frame import FrameConverter
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Floats
from shared.audio.samples import SAMPLE_RATE, Resampler, Samples

SPAN, REACH = 12.0, 22.0
"""Seconds that are compared, and how far from its source's time a recording may be."""
PIECES, NEAR = 5, 0.3


def lips_behind_voice(source: Path, recording: Path, start: float) -> float:
    """Sound and lips are each matched to the source's. This is the difference, in seconds.

    The sound is matched in short pieces, since a call's delay may change from one to the next.
    """
    wide = max(0.0, start - REACH), SPAN + 2 * REACH
    (said_at, said), (heard_at, heard) = _sound(source, *wide), _sound(recording, start, SPAN)
    true, (times, gaps) = _lip_gaps(source, *wide), _lip_gaps(recording, start, SPAN)
    rough, near, length = lag_of(heard, said), round(NEAR * SAMPLE_RATE), len(heard) // PIECES
    voice_lags = []
    for at in range(0, PIECES * length, length):
        first = max(0, rough + at - near)
        found = first + lag_of(heard[at : at + length], said[first : first + length + 2 * near])
        voice_lags.append(heard_at - said_at + (at - found) / SAMPLE_RATE)
    middles = heard_at + (np.arange(PIECES) + 0.5) * length / SAMPLE_RATE
    spoken, lags = times - np.interp(times, middles, voice_lags), np.arange(-NEAR, NEAR, 0.002)
    fits = [np.corrcoef(gaps, np.interp(spoken - lag, *true))[0, 1] for lag in lags]
    return float(lags[np.argmax(fits)])


def _sound(path: Path, start: float, seconds: float) -> tuple[float, Samples]:
    with av.open(f"file:{path}") as container:
        container.seek(round(max(0, start - 1) * av.time_base))
        resample, first, parts = Resampler(), None, []
        for frame in container.decode(audio=0):
            if (time := frame.time or 0.0) >= start + seconds:
                break
            if time >= start:
                first = time if first is None else first
                parts.append(resample(frame))
    assert first is not None, f"{path} is too short"
    return first, np.concatenate(parts)


def _lip_gaps(path: Path, start: float, seconds: float) -> tuple[Floats, Floats]:
    tracker, convert = WebcamTracker(None), FrameConverter(1.0)
    with av.open(f"file:{path}") as container:
        container.seek(round(start * av.time_base))
        frames = (each for each in container.decode(video=0) if (each.time or 0.0) >= start)
        faces = [
            tracker.track(convert(frame, frame.time or 0.0))
            for frame in islice(frames, round(seconds * FPS))
        ]
    seen = [(face.time, face.lip_gap) for face in faces if face.found]
    times, gaps = np.array([each for each in seen if each[0] < start + seconds]).T
    return times, gaps
