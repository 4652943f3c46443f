"""One other person: our conversation with them, and their way to the screen and the speaker."""

from facewire.calling.company.meter import Meter
from facewire.calling.plan import Plan
from facewire.calling.talk.conversation import Conversation
from facewire.files.takes import TakeWriter
from facewire.link.peer import Peer
from protocol.control import Hello
from protocol.voice.frames import VoiceFrame
from receiver.face_view import FaceView
from receiver.voice import VoicePlayer
from shared.clock import monotonic
from shared.face import FaceState
from shared.sound.samples import Samples, silence

PLAY_OUT_SECONDS = 1.5


class Person:
    def __init__(
        self,
        plan: Plan,
        peer: Peer,
        hello: Hello,
        number: int,
        take: TakeWriter | None,
        output_delay: float | None,
    ) -> None:
        """`output_delay` is the loudspeaker's, if there is one."""
        self._number, self.view = number, FaceView()
        self.talk = Conversation(plan, peer, hello, take, self._received)
        self.meter = Meter(self.talk)
        self._player = None if output_delay is None else VoicePlayer()
        self.view.clock.output_delay = output_delay or 0.0

    @property
    def name(self) -> str:
        return self.talk.name or f"Person {self._number}"

    @property
    def has_gone(self) -> bool:
        """Whether they have left, and their last words have been played."""
        ended = self.talk.ended
        return ended is not None and (self.view.caught_up or monotonic() > ended + PLAY_OUT_SECONDS)

    def heard(self, count: int, due: float) -> Samples:
        """For the loudspeaker, which plays the samples from `due` on."""
        lag = self.view.clock.lag
        return (
            self._player.read(count, due - lag) if self._player and lag is not None else silence(0)
        )

    def _received(self, frame: FaceState | VoiceFrame, arrived: float) -> None:
        self.view.put(frame, arrived)
        if self._player and isinstance(frame, VoiceFrame):
            self._player.put(frame)
