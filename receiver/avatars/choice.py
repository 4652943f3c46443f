"""The avatars that --avatar can name."""

from collections.abc import Callable
from typing import Protocol

from receiver.animation.parameters import AnimationParameters
from receiver.renderers.scene import Scene


class Posable(Protocol):
    def scene(self, parameters: AnimationParameters) -> Scene: ...


def _head() -> Posable:
    # Imported only when wanted: an end that only sends has no use for scipy.
    from receiver.avatars.head import Head

    return Head()


AVATARS: dict[str, Callable[[], Posable]] = {"head": _head}
