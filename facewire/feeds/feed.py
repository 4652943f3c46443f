"""What every feed gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from protocol.avatar.appearance import NamedModel
from protocol.avatar.views import Avatar
from shared.arrays import Picture
from shared.audio.samples import AudioBlock
from shared.face import FaceState


@dataclass(frozen=True)
class FeedFrame:
    """A frame that is tracked only when asked, so that a stale one costs nothing."""

    time: float
    face: Callable[[], FaceState]
    stretch: tuple[float, float] = (1.0, 1.0)
    share_done: float | None = None
    picture: Picture | None = None
    avatar: Avatar | None = None
    """What a take's person wore."""

    def since(self, start: float) -> "FeedFrame":
        """The same, on a clock that reads 0 at `start`."""
        time = self.time - start
        return replace(self, time=time, face=lambda: replace(self.face(), time=time))


class Feed(ABC):
    live: bool = False
    has_pictures: bool = False
    has_mesh: bool = False
    """Whether its faces come with the dense mesh that a portrait is taken by."""
    has_avatar: bool = False
    named: NamedModel | str | None = None
    """What a take's person wore without sending it."""
    is_camera: bool = False
    """Whether its person is at this machine, so that the microphone goes with it."""

    @abstractmethod
    def moments(self) -> Iterator[FeedFrame]: ...

    def sounds(self) -> Iterator[AudioBlock] | None:
        """Its own sound track, if it has one, on the clock of its moments."""
        return None

    @abstractmethod
    def close(self) -> None: ...
