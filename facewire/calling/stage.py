"""The others as one picture and one sound: a face alone, or a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from facewire.calling.company.person import Person
from protocol.avatar.views import Avatar
from receiver.animation.parameters import AnimationParameters
from receiver.outputs.grid import Tile, grid, layout
from shared.arrays import Picture
from shared.clock import monotonic
from shared.sound.samples import Samples, mixed

if TYPE_CHECKING:
    from facewire.studio import Figure, Studio

PORTRAIT_SECONDS = 2.0
DRAWING_SHARE, FEWEST_DRAWN = 0.7, 3
"""Of a picture's time, and of the people. A machine that cannot draw everyone in that time keeps
the speaker and the sound smooth, and lets the listeners take turns."""
SPEECH_LEVEL, LEVEL_SECONDS = 250.0, 0.3
"""Above this root mean square, the loudest is marked. A mark outlasts the gaps between words."""


@dataclass
class _Seat:
    figure: "Figure"
    level: float = 0.0
    picture: Picture | None = None
    drawn_at: float = -math.inf


class Stage:
    def __init__(self, studio: "Studio", size: tuple[int, int], fps: float) -> None:
        self._studio, self._size, self._interval = studio, size, 1 / fps
        self._spare = studio.figure()
        self._seats: dict[Person, _Seat] = {}
        self._first_face: float | None = None
        self._now = 0.0
        self._shown: list[Person] = []
        self.drawn: list[Person] = []
        """Those who were drawn anew for the last picture."""
        self.first_comer: AnimationParameters | None = None
        """The face, in the last picture, of whoever has been here longest."""

    def draw(self, people: Sequence[Person], now: float) -> Picture | None:
        """None while there is nobody to show."""
        began, seconds, self._now = monotonic(), now - self._now, now
        faces = {person: face for person in people if (face := person.view.at(now))}
        self._shown, self.first_comer = list(faces), next(iter(faces.values()), None)
        if not faces or (len(faces) == 1 and self._awaits_portrait(self._shown[0], now)):
            return None
        self._seats = {each: self._seats.get(each) or self._new_seat() for each in faces}
        size = self._size if len(faces) == 1 else (layout(len(faces), self._size)[2],) * 2
        speaker, pictures, self.drawn = self._speaker(seconds), {}, []
        for person in sorted(faces, key=lambda p: (p is not speaker, self._seats[p].drawn_at)):
            seat = self._seats[person]
            is_due = len(self.drawn) < FEWEST_DRAWN
            has_time = monotonic() < began + DRAWING_SHARE * self._interval
            if is_due or has_time or seat.picture is None or seat.picture.shape[1::-1] != size:
                seat.picture = seat.figure(person.talk.their_avatar, faces[person], now, size)
                seat.drawn_at = now
                self.drawn.append(person)
            pictures[person] = seat.picture
        if len(faces) == 1:
            return pictures[self._shown[0]]
        return grid(
            [Tile(pictures[each], each.name, each is speaker) for each in faces], self._size
        )

    def _speaker(self, seconds: float) -> Person | None:
        for person, seat in self._seats.items():
            sound = person.view.sound.astype(float)
            level = math.sqrt(sound @ sound / max(len(sound), 1))
            seat.level += (level - seat.level) * -math.expm1(-seconds / LEVEL_SECONDS)
        loudest = max(self._seats, key=lambda person: self._seats[person].level)
        return loudest if self._seats[loudest].level > SPEECH_LEVEL else None

    def sound(self) -> Samples:
        """What was to be heard between the last two pictures."""
        voices = [person.view.sound for person in self._shown]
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
        promised = isinstance(avatar, Avatar) and avatar.best is None and not view.has_spoken
        return promised and not self._seats and now - self._first_face < PORTRAIT_SECONDS
