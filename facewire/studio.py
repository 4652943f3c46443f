"""Avatars and a renderer, chosen by name and ready to draw."""

from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from facewire.settings import check_choice, check_size
from facewire.wearing import ME, Choice
from protocol.avatar.views import Avatar
from receiver.animation.parameters import REST, AnimationParameters
from receiver.avatars.choice import AVATARS
from receiver.renderers.choice import RENDERERS
from shared.arrays import Picture

Figure = Callable[[Avatar | None, AnimationParameters, float, tuple[int, int]], Picture]
"""Draws one person from what they wear, their parameters, the time and a size."""

STAND_IN = "head"
"""For a person who sends no avatar."""


class Studio:
    def __init__(
        self, avatar: Choice, renderer: str, size: tuple[int, int], transparent: bool = False
    ) -> None:
        """Any `avatar` but `ME` is drawn in place of what people wear.

        `transparent` pictures are RGBA, with straight alpha.
        """
        check_size(size)
        check_choice("renderer", renderer, RENDERERS)
        self._size, self._choice, self._transparent = size, avatar, transparent
        built_in = avatar if isinstance(avatar, str) and avatar != ME else STAND_IN
        self._built_in = AVATARS[check_choice("avatar", built_in, AVATARS)]()
        self.renderer = RENDERERS[renderer]()
        # The first picture compiles shaders or the rasteriser, which must not happen in a call.
        self.draw(REST)

    def draw(self, parameters: AnimationParameters, size: tuple[int, int] | None = None) -> Picture:
        """The built-in avatar."""
        scene, size = self._built_in.scene(parameters), size or self._size
        return _straight(self.renderer.draw(scene, size, transparent=self._transparent))

    def figure(self) -> Figure:
        """Each person needs their own."""
        choice = self._choice
        if isinstance(choice, str) and choice != ME:
            return lambda _worn, parameters, _time, size: self.draw(parameters, size)
        from receiver.avatars.own_face import OwnFace

        own_face = OwnFace(transparent=self._transparent)
        named = replace(choice, borrowed=True) if isinstance(choice, Avatar) else None

        def draw(
            worn: Avatar | None, parameters: AnimationParameters, time: float, size: tuple[int, int]
        ) -> Picture:
            avatar = named or worn
            # Someone who speaks but was never seen has no portrait to wait for.
            is_unseen = parameters.face is None and parameters.has_voice
            if avatar and (avatar.best or not is_unseen):
                return _straight(own_face.draw(avatar, parameters, size, time))
            return self.draw(parameters, size)

        return draw

    def close(self) -> None:
        self.renderer.close()


def _straight(picture: Picture) -> Picture:
    if picture.shape[2] == 3:
        return picture
    return np.asarray(cv2.cvtColor(picture, cv2.COLOR_mRGBA2RGBA), np.uint8)
