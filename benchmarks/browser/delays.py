"""How late a picture and a voice arrive, by matching one end's log with the other's."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from shared.arrays import Floats

STEP_SECONDS = 0.002
LONGEST_SECONDS = 1.5
TREND_SECONDS = 0.3
"""Slower changes, such as the framing's and the picture's sharpening, are taken out."""

EndLog = dict[str, Any]


class Delay(NamedTuple):
    seconds: float
    correlation: float


@dataclass(frozen=True)
class OneWay:
    picture: Delay
    voice: Delay
    fps: float


def one_way(sender: EndLog, receiver: EndLog, start: float, end: float) -> OneWay:
    """Of what arrived between two times."""
    filmed, said = (_between(sender[k], start - LONGEST_SECONDS, end) for k in ("filmed", "said"))
    seen, heard = (_between(receiver[k], start, end) for k in ("seen", "heard"))
    picture = _delay((filmed[:, 0], _sway(filmed)), (seen[:, 0], _sway(seen)))
    voice = _delay((said[:, 0], np.sqrt(said[:, 1])), (heard[:, 0], np.sqrt(heard[:, 1])))
    return OneWay(picture, voice, len(seen) / (end - start))


def _between(rows: list[list[float]], start: float, end: float) -> Floats:
    return np.array(sorted(row for row in rows if start <= row[0] <= end))


def _sway(rows: Floats) -> Floats:
    """The thumbnails' first principal component. Its sign is arbitrary."""
    frames = TREND_SECONDS * len(rows) / (rows[-1, 0] - rows[0, 0])
    changes = rows[:, 1:] - gaussian_filter1d(rows[:, 1:], frames, axis=0)
    return np.asarray(np.linalg.svd(changes, full_matrices=False)[0][:, 0])


def _delay(sent: tuple[Floats, Floats], came: tuple[Floats, Floats]) -> Delay:
    times, values = came
    delays = np.arange(0, LONGEST_SECONDS, STEP_SECONDS)
    fits = [abs(np.corrcoef(values, np.interp(times - each, *sent))[0, 1]) for each in delays]
    return Delay(float(delays[np.argmax(fits)]), float(max(fits)))
