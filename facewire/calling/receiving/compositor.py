"""The compositor: the others as one picture and one sound, a face alone or a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import cv2
import numpy as np

from facewire.calling.receiving.participants import Participant
from receiver.animation.parameters import AnimationParameters
from receiver.outputs.grid import Tile, grid, layout
from shared.arrays import Picture
from shared.audio.samples import Samples, mixed
from shared.clock import monotonic

if TYPE_CHECKING:
    from facewire.avatar_renderer import AvatarRenderer, DrawAvatar

DRAWING_SHARE = 0.7
"""Of a picture's interval. Past it, the tiles that are left keep their last picture."""
FEWEST_DRAWN = 3
"""Tiles that are drawn anew however long they take, the speaker's first."""
SPEECH_LEVEL = 250.0
"""RMS of 16-bit samples, above which the loudest participant is marked as the speaker."""
LEVEL_SECONDS = 0.3
"""Time constant of that level, so that the mark outlasts the gaps between words."""


@dataclass
class _TileState:
    figure: "DrawAvatar"
    level: float = 0.0
    picture: Picture | None = None
    drawn_at: float = -math.inf


class Compositor:
    def __init__(self, renderer: "AvatarRenderer", size: tuple[int, int], fps: float) -> None:
        self._renderer, self._size, self._interval = renderer, size, 1 / fps
        self._spare = renderer.new_drawer()
        self._tiles: dict[Participant, _TileState] = {}
        self._now = 0.0
        self.drawn: list[Participant] = []
        """Those who were drawn anew for the last picture."""
        self.first_face: AnimationParameters | None = None
        """The face, in the last picture, of whoever has been here longest."""

    def draw(
        self, participants: Sequence[Participant], now: float, size_share: float = 1.0
    ) -> Picture | None:
        """None while there is nobody to show."""
        began, seconds, self._now = monotonic(), now - self._now, now
        faces = {each: face for each in participants if (face := each.playout.at(now))}
        self.first_face = next(iter(faces.values()), None)
        if not faces:
            return None
        self._tiles = {each: self._tiles.get(each) or self._new_tile() for each in faces}
        size = self._size if len(faces) == 1 else (layout(len(faces), self._size)[2],) * 2
        small = math.ceil(size_share * size[0]), math.ceil(size_share * size[1])
        speaker, pictures, self.drawn = self._speaker(seconds), {}, []
        for each in sorted(faces, key=lambda p: (p is not speaker, self._tiles[p].drawn_at)):
            tile = self._tiles[each]
            is_due = len(self.drawn) < FEWEST_DRAWN
            has_time = monotonic() < began + DRAWING_SHARE * self._interval
            if is_due or has_time or tile.picture is None or tile.picture.shape[1::-1] != size:
                drawn = tile.figure(each.playout.appearance, faces[each], now, small)
                tile.picture = (
                    drawn if small == size else np.asarray(cv2.resize(drawn, size), np.uint8)
                )
                tile.drawn_at = now
                self.drawn.append(each)
            pictures[each] = tile.picture
        if len(faces) == 1:
            return next(iter(pictures.values()))
        tiles = [Tile(pictures[p], p.name, p is speaker, p.via_gateway) for p in faces]
        return grid(tiles, self._size)

    def sound(self) -> Samples:
        """What was to be heard between the last two pictures."""
        voices = [each.playout.sound for each in self._tiles]
        return mixed(voices, max(map(len, voices)))

    def _speaker(self, seconds: float) -> Participant | None:
        for participant, tile in self._tiles.items():
            sound = participant.playout.sound.astype(float)
            level = math.sqrt(sound @ sound / max(len(sound), 1))
            tile.level += (level - tile.level) * -math.expm1(-seconds / LEVEL_SECONDS)
        loudest = max(self._tiles, key=lambda each: self._tiles[each].level)
        return loudest if self._tiles[loudest].level > SPEECH_LEVEL else None

    def _new_tile(self) -> _TileState:
        """The first figure was made ahead of the call, since that one compiles the painter."""
        figure, self._spare = self._spare, self._renderer.new_drawer()
        return _TileState(figure)
