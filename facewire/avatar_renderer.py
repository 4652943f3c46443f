"""Avatars and a renderer, chosen by name and ready to draw."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import cv2
import numpy as np

from facewire.characters import Model, cached_model
from facewire.settings import PathLike, check_choice, check_size
from facewire.wearing import ME, AvatarChoice
from facewire.worker import Worker
from protocol.avatar.appearance import Appearance, NamedModel
from protocol.avatar.views import Avatar
from receiver.animation.choice import DEFORMERS
from receiver.animation.parameters import REST, AnimationParameters
from receiver.avatars.choice import AVATARS, Posable, built_in
from receiver.renderers.choice import RENDERERS
from receiver.renderers.scene import WARM_UP_SCENE
from shared.arrays import Picture
from shared.errors import FacewireError

DrawAvatar = Callable[[Appearance, AnimationParameters, float, tuple[int, int]], Picture]
"""Draws one participant from their appearance, animation parameters, the time and a size."""

FALLBACK_AVATAR = "head"
"""For a person who sends no avatar."""


class AvatarRenderer:
    def __init__(
        self,
        avatar: AvatarChoice,
        renderer: str,
        size: tuple[int, int],
        transparent: bool = False,
        models: PathLike | None = None,
        deform: str | None = None,
        *,
        lean: bool = False,
    ) -> None:
        """Any `avatar` but `ME` is drawn in place of each participant's own.

        `transparent` pictures are RGBA, with straight alpha. `deform` does not apply to portraits,
        so with it the built-in head is drawn. With `lean`, the fallback avatar (20 MB) is loaded
        only when first needed, which stalls that one picture.
        """
        check_size(size)
        check_choice("renderer", renderer, RENDERERS)
        self._size, self._choice, self._transparent = size, avatar, transparent
        self._models, self._deform = models, deform
        self.renderer = RENDERERS[renderer]()
        # The first picture compiles shaders or the rasteriser, which must not happen in a call.
        scene = (
            WARM_UP_SCENE if lean and avatar == ME and deform is None else self._default.scene(REST)
        )
        self.renderer.draw(scene, size, transparent=transparent)

    @cached_property
    def _default(self) -> Posable:
        return load_posable(self._choice, self._deform)

    def draw(self, parameters: AnimationParameters, size: tuple[int, int] | None = None) -> Picture:
        """The chosen model or built-in avatar, or else the fallback avatar."""
        return self._draw(self._default, parameters, size or self._size)

    def new_drawer(self) -> DrawAvatar:
        """A drawing function with its own state, so each participant needs a new one."""
        choice = self._choice
        if not isinstance(choice, Avatar) and choice != ME:
            return lambda _appearance, parameters, _time, size: self.draw(parameters, size)
        from receiver.avatars.own_face import OwnFace

        own_face = OwnFace(transparent=self._transparent)
        load_named = _NamedAvatarLoader(self._models, self._deform)
        named = replace(choice, borrowed=True) if isinstance(choice, Avatar) else None

        def draw(
            appearance: Appearance,
            parameters: AnimationParameters,
            time: float,
            size: tuple[int, int],
        ) -> Picture:
            avatar = named or appearance
            if isinstance(avatar, NamedModel | str):
                return self._draw(load_named(avatar) or self._default, parameters, size)
            # Someone who speaks but was never seen has no portrait to wait for.
            is_unseen = parameters.face is None and parameters.has_voice
            if avatar and not self._deform and (avatar.has_picture or not is_unseen):
                return _unpremultiplied(own_face.draw(avatar, parameters, size, time))
            return self.draw(parameters, size)

        return draw

    def close(self) -> None:
        self.renderer.close()

    def _draw(
        self, avatar: Posable, parameters: AnimationParameters, size: tuple[int, int]
    ) -> Picture:
        scene = avatar.scene(parameters)
        return _unpremultiplied(self.renderer.draw(scene, size, transparent=self._transparent))


def load_posable(choice: AvatarChoice, deform: str | None = None) -> Posable:
    if deform is not None:
        check_choice("deformer", deform, DEFORMERS)
        if not isinstance(choice, str):
            raise FacewireError("--deform moves only built-in avatars; leave it or --avatar out")
    if isinstance(choice, Model):
        return choice.character
    name = choice if isinstance(choice, str) and choice != ME else FALLBACK_AVATAR
    return built_in(check_choice("avatar", name, AVATARS), deform)


class _NamedAvatarLoader:
    """Loads the avatar that a participant names, on a thread so that the call does not stall."""

    def __init__(self, models: PathLike | None, deform: str | None) -> None:
        self._models, self._deform = models, deform
        self._loading: Worker | None = None
        self._loaded: Posable | None = None

    def __call__(self, named: NamedModel | str) -> Posable | None:
        if isinstance(named, Model):
            return named.character
        self._loading = self._loading or Worker("avatar loading", lambda: self._load(named))
        return self._loaded if self._loading.finished() else None

    def _load(self, named: NamedModel | str) -> None:
        choice = resolve_named_avatar(named, self._models)
        if choice != FALLBACK_AVATAR:
            self._loaded = load_posable(choice, self._deform if isinstance(choice, str) else None)


def resolve_named_avatar(
    named: NamedModel | str, models: PathLike | None, *, whole: bool = False
) -> AvatarChoice:
    """The avatar that a sender names, or the fallback if this machine lacks it."""
    if isinstance(named, str):
        return named if named in AVATARS else FALLBACK_AVATAR
    return cached_model(named, models, whole=whole) or FALLBACK_AVATAR


def _unpremultiplied(picture: Picture) -> Picture:
    """From premultiplied to straight alpha."""
    if picture.shape[2] == 3:
        return picture
    return np.asarray(cv2.cvtColor(picture, cv2.COLOR_mRGBA2RGBA), np.uint8)
