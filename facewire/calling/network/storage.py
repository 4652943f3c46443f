"""What a call keeps on disk: a take for each person who sends, and their avatars."""

import logging
from collections import deque
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from facewire.calling.outlets import only_records
from facewire.calling.plan import Plan
from facewire.files.avatars import AvatarCache
from facewire.files.takes import TakeWriter
from protocol.avatar.live import LiveTexture, Refresh
from protocol.avatar.views import Avatar
from protocol.session import outputs
from protocol.session.inputs import ParticipantId
from receiver.outputs.write_errors import DeferredFailure
from shared.errors import FacewireError

log = logging.getLogger("facewire")

MOST_EARLY = 1024
"""Messages kept until a participant's hello says whether they need a take."""


class CallStorage:
    """A write error stops all takes. It ends an end that only records; else `close` raises it."""

    def __init__(self, plan: Plan, cache: AvatarCache | None) -> None:
        self._plan, self._cache = plan, cache
        self._numbers, self._failure, self._has_failed = count(1), DeferredFailure(), False
        self._early: dict[ParticipantId, deque[outputs.MessageReceived]] = {}
        self._takes: dict[ParticipantId, TakeWriter | None] = {}
        self._avatars: dict[ParticipantId, Avatar] = {}
        self._textures: dict[ParticipantId, LiveTexture] = {}

    def find_avatar(self, digest: bytes) -> Avatar | None:
        return self._cache.find(digest) if self._cache else None

    def find_texture(self, names: Sequence[bytes]) -> tuple[bytes, Refresh] | None:
        """The first of `names` that we hold, and that texture as a key frame."""
        from sender.picture.remembered import key_frame_of

        for name in names:
            if self._cache and (texture := self._cache.textures.find(name)):
                return (name, made[0]) if (made := key_frame_of(texture)) else None
        return None

    def handle(self, output: outputs.SessionOutput) -> None:
        match output:
            case outputs.MessageReceived(participant) if participant in self._takes:
                self._write(output)
            case outputs.MessageReceived(participant):
                self._early.setdefault(participant, deque(maxlen=MOST_EARLY)).append(output)
            case outputs.Joined(participant, _, sends):
                path = self._next_path() if sends and not self._has_failed else None
                self._takes[participant] = TakeWriter(path) if path else None
                for message in self._early.pop(participant, ()):
                    self._write(message)
            case outputs.AvatarChanged(participant, Avatar() as avatar):
                self._avatars[participant] = avatar
                if avatar.live and avatar.live.is_kept:
                    self._textures[participant] = avatar.live
            case outputs.Left(participant):
                self._finish(participant)

    def close(self) -> None:
        for participant in list(self._takes):
            self._finish(participant)
        self._failure.raise_if_failed()

    def _write(self, message: outputs.MessageReceived) -> None:
        if (take := self._takes[message.participant]) and not self._has_failed:
            try:
                take.write(message.channel, message.time, message.data)
            except FacewireError:
                self._has_failed = True
                if only_records(self._plan):
                    raise
                with self._failure.catching():
                    raise

    def _finish(self, participant: ParticipantId) -> None:
        self._early.pop(participant, None)
        if (avatar := self._avatars.pop(participant, None)) and self._cache:
            self._cache.keep(avatar)
        if (texture := self._textures.pop(participant, None)) and self._cache:
            self._cache.textures.keep(texture)
        if take := self._takes.pop(participant, None):
            with self._failure.catching():
                take.close()

    def _next_path(self) -> Path | None:
        """Later ones are numbered: a peer's name has no part in a path, and no file is replaced."""
        if (first := self._plan.take_file) is None or (number := next(self._numbers)) == 1:
            return first
        while (path := first.with_stem(f"{first.stem}-{number}")).exists():
            if self._plan.options.force and path.is_file():
                break
            number = next(self._numbers)
        log.info("Recording the newcomer to %s.", path)
        return path
