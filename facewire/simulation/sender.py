"""A source played into a session in simulated time, by the same trackers and encoders as a call."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from facewire.avatar_source import AvatarSource
from facewire.calling.sending.encoders import Budgets, VoiceEncoders
from facewire.feeds.feed import FeedFrame
from facewire.simulation.event_queue import EventQueue
from protocol.session.inputs import HangUp, Input, LocalFace, LocalPicture
from protocol.session.outputs import SessionOutput, Started
from shared.audio.samples import AudioBlock
from shared.face import FaceState

TRACKING_SECONDS = 0.008
"""From a frame's capture until its face is ready."""
ENROLMENT_SECONDS = 0.03
"""From a frame's capture until a view or a refresh that was made from it is ready."""


class SimulatedSender:
    def __init__(
        self,
        loop: EventQueue,
        frames: Iterator[FeedFrame],
        sounds: Iterator[AudioBlock] | None,
        avatar_source: AvatarSource | None,
    ) -> None:
        self._loop, self._frames, self._sounds = loop, frames, sounds or iter(())
        self._avatar_source, self._budgets = avatar_source, Budgets()
        self._voice = VoiceEncoders(self._budgets)
        self._origin, self._has_ended = 0.0, False
        self.started_at: float | None = None
        self._newest: tuple[FeedFrame, FaceState] | None = None
        self.frames_played = 0
        self.share_done: float | None = None

    def start(self, submit: Callable[[Input], None]) -> None:
        """As in a call, the first frame gives a picture while the call is set up."""
        self._submit, self._first = submit, next(self._frames, None)
        if self._first:
            face = self._first.face()
            self._first = replace(self._first, face=lambda: face)
            self._enrol(self._first, face)

    def handle(self, output: SessionOutput) -> None:
        if self._budgets.handle(output) and self._newest:
            self._enrol(*self._newest)
        if isinstance(output, Started) and self.started_at is None:
            self._origin = self.started_at = output.time
            self._schedule_frame(self._first)
            self._schedule_sound()

    def _schedule_frame(self, frame: FeedFrame | None) -> None:
        if frame:
            due = self._origin + frame.time + TRACKING_SECONDS
            self._loop.call_at(due, partial(self._play_frame, frame))
        else:
            self._has_ended = True
            self._loop.call_later(0, partial(self._submit, HangUp()))

    def _play_frame(self, frame: FeedFrame) -> None:
        face = replace(frame.face(), time=self._origin + frame.time)
        self._submit(LocalFace(face))
        self._enrol(frame, face)
        self.frames_played, self.share_done = self.frames_played + 1, frame.share_done
        self._schedule_frame(next(self._frames, None))

    def _enrol(self, frame: FeedFrame, face: FaceState) -> None:
        self._newest = frame, face
        if self._avatar_source:
            self._avatar_source.add_frame(frame, face, self._budgets.picture_needs, self._emit)

    def _emit(self, made: LocalPicture) -> None:
        self._loop.call_later(ENROLMENT_SECONDS, partial(self._submit, made))

    def _schedule_sound(self) -> None:
        if not self._has_ended and (sound := next(self._sounds, None)):
            self._loop.call_at(self._origin + sound.end, partial(self._play_sound, sound))

    def _play_sound(self, sound: AudioBlock) -> None:
        for voice in self._voice.encode(AudioBlock(self._origin + sound.time, sound.samples)):
            self._submit(voice)
        self._schedule_sound()
