"""Our own face, voice and avatar, from their sources to the session."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING

from facewire.avatar_source import AvatarSource
from facewire.calling.controls import Controls
from facewire.calling.overuse import OveruseDetector
from facewire.calling.plan import Plan
from facewire.calling.sending.capture import STALE_SECONDS, Capture
from facewire.calling.sending.encoders import Budgets, VoiceEncoders
from facewire.calling.sending.enrolment import EnrolmentWorker
from facewire.calling.sending.inputs import Inputs
from facewire.feeds.feed import FeedFrame
from facewire.files.avatars import AvatarCache
from facewire.worker import Worker
from protocol.avatar.views import Avatar
from protocol.session.inputs import Input, LocalAvatar, LocalFace, LocalPicture, LocalRefresh
from protocol.session.outputs import SessionOutput, Started
from receiver.playout.buffer import PlayoutBuffer
from shared.arrays import Picture
from shared.audio.samples import AudioBlock
from shared.clock import monotonic
from shared.face import FaceState

if TYPE_CHECKING:
    from sender.audio.echo import EchoCanceller

LEAST_FPS = 7.5
"""Frames that are tracked however few the link sends, since the picture is made from them."""
LEAST_WATCHED_FPS = 15.0
"""The same, when there is a self-view."""


class SendPipeline:
    """It has a thread each for capture, enrolment and voice."""

    def __init__(self, plan: Plan, inputs: Inputs, controls: Controls, cleanup: ExitStack) -> None:
        self._plan, self._controls, self._cleanup = plan, controls, cleanup
        self.inputs = inputs
        self._until_captured = cleanup.enter_context(ExitStack())
        self._until_captured.callback(inputs.feed.close)
        self.avatar_source = AvatarSource(
            plan.avatar,
            inputs.feed,
            plan.options.models,
            live=plan.is_live,
            keep_room=plan.keep_room,
            cache=None if plan.via_gateway else AvatarCache.own(),
        )
        self.speaks = bool(inputs.microphone or inputs.track)
        controls.muted = False if self.speaks else None
        self._budgets, self._stopped = Budgets(), Event()
        self._enrolment: EnrolmentWorker | None = None
        self._capture: Capture | None = None
        self._has_started, self._shown = False, Avatar()
        self._picture: Picture | None = None
        self._first_face: FaceState | None = None

    @property
    def frames_skipped(self) -> int:
        return self._capture.skipped if self._capture else 0

    @property
    def has_ended(self) -> bool:
        """Whether the source has. Raises what went wrong on any of the threads."""
        self._voice.finished()  # the call outlasts its sound
        return any(each and each.worker.finished() for each in (self._capture, self._enrolment))

    def newest_picture(self) -> Picture | None:
        """The whole camera's. None while the face is paused."""
        return self._picture

    def hold_self_view(self, now: float) -> None:
        """A file waits for the call to start, so until then the self-view shows its first face."""
        if self._self_view and (face := self._first_face) and not self._has_started:
            face = FaceState(now, picture=face.picture) if self._controls.paused else face
            self._self_view.put(replace(face, time=now), now)

    def start(
        self,
        submit: Callable[[Input], None],
        echo: "EchoCanceller | None",
        self_view: PlayoutBuffer | None,
        overuse: OveruseDetector,
    ) -> None:
        self._submit, self._self_view, cleanup = submit, self_view, self._cleanup
        source = self.avatar_source
        source.load()
        if self_view:
            self_view.put_avatar(source.appearance)
        if source.avatar:
            shows = self_view is not None
            worker = EnrolmentWorker(source, self._budgets, self._emit, has_self_view=shows)
            self._enrolment = cleanup.enter_context(closing(worker))
        self._capture = capture = Capture(
            self.inputs.feed,
            self._plan.options.fps,
            self._tracked,
            self._took_first,
            useful_fps=self._useful_fps,
            overuse=overuse,
        )
        self._until_captured.pop_all()
        if self._has_started:
            capture.start_playing()
        self._voice = Worker("voice", lambda: self._send_voice(self._sounds(capture, echo)))
        cleanup.callback(self._voice.wait, 1.0)
        cleanup.callback(self._stopped.set)
        cleanup.enter_context(closing(capture))

    def handle(self, output: SessionOutput) -> None:
        """From the network thread."""
        if self._budgets.handle(output) and self._enrolment:
            self._enrolment.repeat()
        if isinstance(output, Started):
            self._has_started = True
            if self._capture:
                self._capture.start_playing()

    def _useful_fps(self) -> float | None:
        if (sent := self._budgets.motion_fps) is None:
            return None
        return max(sent, LEAST_WATCHED_FPS if self._self_view else LEAST_FPS)

    def _took_first(self, frame: FeedFrame) -> None:
        self._first_face = face = frame.face()
        self._enrol(frame, face)

    def _tracked(self, frame: FeedFrame, state: FaceState) -> None:
        if self._controls.paused:
            state = FaceState(state.time, picture=state.picture)
            frame = replace(frame, picture=None, avatar=None)
        self._picture = frame.picture
        self._submit(LocalFace(state))
        self._enrol(frame, state)
        if self._self_view:
            self._self_view.put(state, monotonic())

    def _enrol(self, frame: FeedFrame, state: FaceState) -> None:
        if self._enrolment:
            self._enrolment.put(frame, state)

    def _emit(self, made: LocalPicture) -> None:
        """The self-view shows what the first receiver of a live picture gets, if there is one."""
        self._submit(made)
        live = self._budgets.picture_needs.live
        if isinstance(made, LocalAvatar):
            keeps_live = live or made.avatar.best is None
            self._shown = replace(made.avatar, live=self._shown.live if keeps_live else None)
        elif isinstance(made, LocalRefresh) and made.participant == min(
            live, default=made.participant
        ):
            self._shown = replace(self._shown, live=made.texture)
        if self._self_view:
            self._self_view.put_avatar(self._shown)

    def _send_voice(self, sounds: Iterator[AudioBlock]) -> None:
        encoders = VoiceEncoders(self._budgets)
        for sound in sounds:
            if self._stopped.is_set():
                return
            for voice in encoders.encode(sound, muted=bool(self._controls.muted)):
                self._submit(voice)

    def _sounds(self, capture: Capture, echo: "EchoCanceller | None") -> Iterator[AudioBlock]:
        """As they are heard, on the monotonic clock. A file's keep to the clock of its pictures."""
        if microphone := self.inputs.microphone:
            for sound in microphone.sounds():
                yield echo.cancel_echo(sound) if echo else sound
        for sound in self.inputs.track or ():
            if (origin := capture.wait_until(sound.end)) is None:
                return
            if monotonic() - origin - sound.end < STALE_SECONDS:
                yield AudioBlock(origin + sound.time, sound.samples)
