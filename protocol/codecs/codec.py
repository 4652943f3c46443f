"""What every codec must do. `protocol.stream` orders frames, and unwraps their numbers."""

from abc import ABC, abstractmethod
from collections.abc import Container
from dataclasses import dataclass
from typing import ClassVar

from shared.arrays import Floats
from shared.face import FaceState


@dataclass(frozen=True)
class Known:
    """What the receiving end knows besides a frame."""

    picture: tuple[int, int]
    neutral: Floats
    newest: int
    """The highest whole sequence number so far."""
    trim: Floats | None = None


class Codec(ABC):
    """Each end of a stream has an instance, which either encodes or decodes."""

    FIRST_BYTES: ClassVar[Container[int]]
    """How its frames are told from others. The first codec to claim a byte decodes them."""
    FRAME_BYTES: ClassVar[tuple[int, int]]
    """What the first frame in a bundle usually costs, and each one after it."""
    CARRIES_NEUTRAL: ClassVar[bool] = False
    """If not, the neutral face goes in `subject` messages."""
    FALLBACK: ClassVar[str] = "classic"
    """For another end that lacks it."""

    @abstractmethod
    def encode(self, state: FaceState, sequence: int, follows: bool) -> bytes:
        """A frame that `follows` cannot arrive without the one before it."""

    @abstractmethod
    def decode(self, frame: bytes, known: Known) -> tuple[int, FaceState]:
        """The sequence number and the state, or `ProtocolError`.

        The number and the time may wrap as a classic frame's do.
        """

    def delivered(self, sequence: int) -> None:  # noqa: B027 (for codecs that predict)
        """The other end has the frame `sequence`, counted from 0 without wrapping."""

    def accepted(self, sequence: int, behind: int) -> None:  # noqa: B027 (for codecs that predict)
        """The frame last decoded is new: its whole number, and how far `behind` the newest."""
