"""The others as one picture and one sound: a face alone, or a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from facewire.calling.company.person import Person
from receiver.outputs.grid import Tile, grid, layout
from shared.arrays import Picture
from shared.sound.samples import Samples, mixed

if TYPE_CHECKING:
    from facewire.studio import Figure, Studio

PORTRAIT_SECONDS = 2.0
SPEECH_LEVEL, LEVEL_SECONDS = 250.0, 0.3
"""Above this root mean square, the loudest is marked. A mark outlasts the gaps between words."""


@dataclass
class _Seat:
    figure: "Figure"
    level: float = 0.0


class Stage:
    def __init__(self, studio: "Studio", size: tuple[int, int]) -> None:
        self._studio, self._size = studio, size
        self._spare = studio.figure()
        self._seats: dict[Person, _Seat] = {}
        self._first_face: float | None = None
        self._now = 0.0
        self.shown: list[Person] = []

    def draw(self, people: Sequence[Person], now: float) -> Picture | None:
        """None while there is nobody to show."""
        seconds, self._now = now - self._now, now
        faces = {person: face for person in people if (face := person.view.at(now))}
        self.shown = list(faces)
        if not faces or (len(faces) == 1 and self._awaits_portrait(self.shown[0], now)):
            return None
        self._seats = {each: self._seats.get(each) or self._new_seat() for each in faces}
        size = self._size if len(faces) == 1 else (layout(len(faces), self._size)[2],) * 2
        pictures = []
        for person, seat in self._seats.items():
            pictures.append(seat.figure(person.talk.their_avatar, faces[person], now, size))
            sound = person.view.sound.astype(float)
            level = math.sqrt(float(np.mean(sound**2))) if len(sound) else 0.0
            seat.level += (level - seat.level) * -math.expm1(-seconds / LEVEL_SECONDS)
        if len(pictures) == 1:
            return pictures[0]
        loudest = max(SPEECH_LEVEL, *(seat.level for seat in self._seats.values()))
        tiles = [
            Tile(picture, person.name, seat.level == loudest)
            for picture, (person, seat) in zip(pictures, self._seats.items(), strict=True)
        ]
        return grid(tiles, self._size)

    def sound(self) -> Samples:
        """What was to be heard between the last two pictures."""
        voices = [person.view.sound for person in self.shown]
        return mixed(voices, max(map(len, voices)))

    def _new_seat(self) -> _Seat:
        """The first figure was made ahead of the call, since that one compiles the painter."""
        figure, self._spare = self._spare, self._studio.figure()
        return _Seat(figure)

    def _awaits_portrait(self, person: Person, now: float) -> bool:
        """A recording should open on the person, and not on an empty room, but miss no word."""
        avatar, view = person.talk.their_avatar, person.view
        if self._first_face is None:
            self._first_face = now if view.face_in_view else float("-inf")
        promised = avatar is not None and avatar.best is None and not view.has_spoken
        return promised and not self._seats and now - self._first_face < PORTRAIT_SECONDS
