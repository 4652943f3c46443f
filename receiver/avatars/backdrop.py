"""What is behind a person's own face: a plain colour, nothing, or a still of their room."""

from contextlib import suppress

import cv2
import numpy as np

from protocol.avatar.stills import decode_still
from protocol.avatar.views import Background
from protocol.messages import ProtocolError
from receiver.renderers.scene import BACKDROP
from shared.arrays import Floats, Picture

ABSENT_FADE = 0.3
"""The share by which a lost face fades, so that it is not taken for a person who sits still."""


class Backdrop:
    def __init__(self, *, transparent: bool) -> None:
        self._transparent = transparent
        self._plain: Picture = np.zeros((0, 0, 3), np.uint8)
        self._room: tuple[Background | None, Picture | None] = None, None

    def plain(self, size: tuple[int, int]) -> Picture:
        if self._plain.shape[1::-1] != size:
            colour = np.zeros(4) if self._transparent else np.rint(255 * np.array(BACKDROP))
            self._plain = np.full((*size[::-1], len(colour)), colour, np.uint8)
        return self._plain

    def __call__(
        self,
        room: Background | None,
        corner: Floats,
        zoom: float,
        whole: tuple[int, int],
        size: tuple[int, int],
    ) -> Picture:
        """`room` covers a picture of the size `whole`. One that cannot be decoded is left out."""
        if room is not self._room[0]:
            self._room = room, None
            with suppress(ProtocolError):
                self._room = room, decode_still(room.still, room.size) if room else None
        if (picture := self._room[1]) is None or self._transparent:
            return self.plain(size)
        scale = zoom * max(whole[0] / picture.shape[1], whole[1] / picture.shape[0])
        matrix = np.column_stack([scale * np.eye(2), (scale - 1) / 2 - corner * zoom])
        moved = cv2.warpAffine(picture, matrix, size, borderMode=cv2.BORDER_REPLICATE)
        return np.asarray(moved, np.uint8)


def faded(picture: Picture, backdrop: Picture, presence: float) -> Picture:
    if not (fade := ABSENT_FADE * (1 - presence)):
        return picture
    return np.asarray(cv2.addWeighted(picture, 1 - fade, backdrop, fade, 0), np.uint8)
