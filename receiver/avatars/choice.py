"""The avatars that --avatar can name."""

from collections.abc import Callable
from typing import Protocol

from receiver.animation.parameters import AnimationParameters
from receiver.renderers.scene import RenderScene
from shared.lazy import resolve_name


class Posable(Protocol):
    def scene(self, parameters: AnimationParameters) -> RenderScene: ...


AVATARS = {"head": "receiver.avatars.head:Head", "wolf": "receiver.avatars.head:Wolf"}
"""Import paths of classes that take a deformer's name or None. Each is imported on first use."""


def built_in(name: str, deform: str | None) -> Posable:
    make: Callable[[str | None], Posable] = resolve_name(AVATARS[name])
    return make(deform)
