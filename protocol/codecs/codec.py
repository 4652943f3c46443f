"""The interface of a motion codec. `protocol.stream` orders frames and unwraps their numbers."""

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
    """The highest unwrapped sequence number so far."""
    trim: Floats | None = None


class Codec(ABC):
    """Each end of a stream has an instance, which either encodes or decodes."""

    FIRST_BYTES: ClassVar[Container[int]]
    """The first bytes that identify its frames. If codecs share one, the first listed decodes."""
    FRAME_BYTES: ClassVar[tuple[int, int]]
    """Typical bytes of the first frame in a bundle, and of each one after it."""
    CARRIES_NEUTRAL: ClassVar[bool] = False
    """Whether frames carry the neutral face. If not, it goes in `subject` messages."""
    FALLBACK: ClassVar[str] = "classic"
    """The codec to use with a peer that lacks this one."""

    @abstractmethod
    def encode(self, state: FaceState, sequence: int, follows: bool) -> bytes:
        """`follows` says that the frame shares a packet with the one before it."""

    @abstractmethod
    def decode(self, frame: bytes, known: Known) -> tuple[int, FaceState]:
        """The sequence number and the state, or `ProtocolError`.

        The number and the time may wrap as a classic frame's do.
        """

    def delivered(self, sequence: int) -> None:  # noqa: B027 (for codecs that predict)
        """The other end has the frame `sequence`, counted from 0 without wrapping."""

    def accepted(self, sequence: int, behind: int) -> None:  # noqa: B027 (for codecs that predict)
        """The frame last decoded is no duplicate. It is `behind` frames older than the newest."""
