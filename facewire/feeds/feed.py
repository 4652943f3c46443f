"""The interface of a feed: a stream of timed faces, with pictures and sound where it has them."""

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
    """The avatar stored in a take, as it was at this frame."""
    captured: float | None = None
    """On the monotonic clock, if a live frame was taken well before it came."""

    def since(self, start: float) -> "FeedFrame":
        """The same, on a clock that reads 0 at `start`."""
        time = self.time - start
        return replace(self, time=time, face=lambda: replace(self.face(), time=time))


class Feed(ABC):
    live: bool = False
    has_pictures: bool = False
    has_mesh: bool = False
    """Whether its faces come with the dense mesh that enrolment needs."""
    has_avatar: bool = False
    has_live_picture: bool = False
    """Whether that avatar is one."""
    named: NamedModel | str | None = None
    """The built-in avatar or model that a take names but does not contain."""
    is_camera: bool = False
    """Whether its person is at this machine, so that the microphone goes with it."""

    @abstractmethod
    def frames(self) -> Iterator[FeedFrame]: ...

    def sounds(self) -> Iterator[AudioBlock] | None:
        """Its own sound track, if it has one, on the clock of its frames."""
        return None

    @abstractmethod
    def close(self) -> None: ...
