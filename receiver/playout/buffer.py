"""The playout buffer of one person: motion, voice and avatar in, the present instant out."""

from collections import deque

from protocol.avatar.appearance import Appearance
from protocol.avatar.views import Avatar
from protocol.voice.frames import VoiceFrame
from receiver.animation.lip_sync import LipSync
from receiver.animation.parameters import AnimationParameters
from receiver.playout.clock import PlayoutClock
from receiver.playout.pauses import PauseDetector
from receiver.playout.sound import SoundPlayout
from receiver.playout.timeline import MOST_KEPT, Timeline
from shared.audio.samples import SAMPLE_RATE, Samples, silence
from shared.face import FaceState

CLOCK_JUMP_SECONDS = 5.0
"""A change in transit time of more than this is taken for a restart of the sender's clock."""
MOST_APPEARANCES = 32
"""That wait to be shown. Each is whole, so the oldest can be dropped."""


class PlayoutBuffer:
    def __init__(self, clock: PlayoutClock | None = None) -> None:
        self._inbox: deque[tuple[FaceState | VoiceFrame, float]] = deque(maxlen=2 * MOST_KEPT)
        self._timeline, self._sound, self._lips = Timeline(), SoundPlayout(), LipSync()
        self._pauses = PauseDetector()
        self._transit: float | None = None
        self._samples: int | None = None
        self._voice_until = float("-inf")
        self._has_face = False
        self._appearances: deque[Appearance] = deque(maxlen=MOST_APPEARANCES)
        self.clock = clock or PlayoutClock()
        self.appearance: Appearance = None
        """The avatar to draw the face last given with."""
        self.sound = silence(0)
        """What was to be heard between the last two faces given."""
        self.instant = 0.0
        """When, on the sender's clock, the face last given looked so."""
        self.caught_up = True
        """Whether the newest frame has been shown, and the newest voice played."""

    @property
    def face_in_view(self) -> bool:
        return self._timeline.face_in_view

    @property
    def has_spoken(self) -> bool:
        return self._voice_until > float("-inf")

    def put(self, frame: FaceState | VoiceFrame, arrived: float) -> None:
        """From any thread; `arrived` is on our clock."""
        self._inbox.append((frame, arrived))
        if isinstance(frame, VoiceFrame):
            self._sound.put(frame)

    def put_avatar(self, appearance: Appearance) -> None:
        """From any thread. It is used from the next face on, but a refresh not before its time."""
        self._appearances.append(appearance)

    def for_speaker(self, count: int, due: float) -> Samples:
        """From the loudspeaker's thread, which will play the samples from `due` on."""
        lag = self.clock.lag
        return silence(0) if lag is None else self._sound.for_speaker(count, due, lag)

    def at(self, now: float) -> AnimationParameters | None:
        """None until a frame has come."""
        while self._inbox:
            self._take(*self._inbox.popleft())
        position = self.clock.position(
            now, blending=self._has_face, speaking=self._pauses.is_speech
        )
        while self._appearances and not self._is_early(self._appearances[0], position):
            self.appearance = self._appearances.popleft()
        if position is None:
            return None
        samples = round(now * SAMPLE_RATE)
        count = 0 if self._samples is None else max(0, samples - self._samples)
        self._samples, self.sound = samples, self._sound.until(count, now, now - position)
        self._pauses.add(self.sound)
        self.instant = min(position, self._timeline.newest) if self._has_face else position
        self.caught_up = position >= max(self._timeline.newest, self._voice_until)
        face = self._timeline.at(position)
        return self._lips.moved(face, self.sound) if self.has_spoken else face

    def _is_early(self, appearance: Appearance, position: float | None) -> bool:
        shown = self.appearance
        if position is None or not (isinstance(shown, Avatar) and shown.live):
            return False
        live = appearance.live if isinstance(appearance, Avatar) else None
        return live is not None and 0 < live.time - position < CLOCK_JUMP_SECONDS

    def _take(self, frame: FaceState | VoiceFrame, arrived: float) -> None:
        transit = arrived - frame.time
        if self._transit is not None and abs(transit - self._transit) > CLOCK_JUMP_SECONDS:
            self._timeline, self._has_face = Timeline(), False
            self._sound.restart()
            self.clock.restart()
        self._transit = transit
        if isinstance(frame, FaceState):
            self._timeline.add(frame)
            self._has_face = frame.found
            self.clock.note(frame.time, arrived)
        else:
            self._voice_until = max(self._voice_until, frame.end)
            self.clock.note_voice(frame.time, arrived)
