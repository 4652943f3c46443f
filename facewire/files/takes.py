"""Reads and writes takes (.fwr): the recorded messages of one sender."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from facewire.files.outputs import writing
from facewire.files.take_voice import sounds_of
from protocol import take
from protocol.avatar.appearance import NamedModel
from protocol.avatar.pieces import PieceKind
from protocol.avatar.transfer import KIND, AvatarReceiver
from protocol.avatar.views import Avatar
from protocol.control import OWN, Hello, Subject, unpack_control
from protocol.messages import ProtocolError
from protocol.stream import Channel, FaceDecoder
from protocol.voice.codecs import CODEC2_INSTALL_HINT, available_codecs
from protocol.voice.frames import VoiceFrame
from receiver.outputs.write_errors import NOTHING_KEPT, cannot_write
from shared.audio.samples import AudioBlock
from shared.errors import FacewireError
from shared.face import FaceState

log = logging.getLogger("facewire")

SUFFIX = ".fwr"
REORDER_FRAMES = 32
"""How far out of order a recorded call's frames may be."""


def is_take(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix.lower() == SUFFIX or file.read(len(take.MAGIC)) == take.MAGIC
    except OSError:
        return False


class TakeWriter:
    """Nothing is buffered, so a take is whole up to the instant that its writer died.

    After a write error it is cut back to its last whole record, and takes nothing more.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = None
        self._whole_bytes, self._whole_seconds = 0, 0.0
        self._failure: FacewireError | None = None

    def write(self, channel: Channel, time: float, payload: bytes) -> None:
        if self._failure:
            raise self._failure
        header = b"" if self._whole_bytes else take.HEADER
        data, written = header + take.TakeRecord(channel, time, payload).pack(), 0
        try:
            self._file = self._file or self._path.open("wb", buffering=0)
            while written < len(data):  # a disk that is nearly full takes only a part
                written += self._file.write(data[written:])
        except OSError as error:
            self._failure = cannot_write(self._path, error.errno, error.strerror, self._truncate())
            raise self._failure from error
        self._whole_bytes, self._whole_seconds = self._whole_bytes + written, time

    def close(self) -> None:
        if self._file:
            with writing(self._path):
                self._file.close()

    def _truncate(self) -> str:
        """Drops the incomplete record. Says what is kept, unless the drive is gone."""
        if self._file:
            with suppress(OSError):
                with self._file:
                    self._file.truncate(self._whole_bytes)
                if self._whole_bytes:
                    return f"about the first {self._whole_seconds:.1f} s are kept"
                self._path.unlink()
                return NOTHING_KEPT
        return ""


class TakeReader:
    """Reads a take once through, and counts what it finds."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.decoder, self.avatars = FaceDecoder(), AvatarReceiver()
        self._has_own_avatar = False
        self.invalid = 0
        self.share_read = 0.0
        try:
            with self._open() as file:
                take.check_header(file.read(len(take.HEADER)))
        except take.NewerTakeError as error:
            raise FacewireError(
                f"{path} was made by a newer facewire ({error}); update this one"
            ) from error
        except ProtocolError as error:
            raise FacewireError(
                f"{path} is not a take; make one with 'facewire track SOURCE -o TAKE.fwr'"
            ) from error

    def records(self) -> Iterator[take.TakeRecord]:
        """Every complete record. This changes no counter, and may be called at any time."""
        with self._open() as file, suppress(take.TruncatedTakeError):
            file.seek(len(take.HEADER))
            yield from take.parse_records(file.read)

    def has_avatar(self) -> bool:
        return bool((hello := self._hello()) and hello.avatar == OWN)

    def has_live_picture(self) -> bool:
        chunks = (each.payload for each in self.records() if each.channel is Channel.AVATAR)
        kinds = (chunk[0] & KIND for chunk in chunks if chunk)
        pictures = PieceKind.COARSE, PieceKind.PORTRAIT, PieceKind.REFRESH
        return next((kind for kind in kinds if kind in pictures), None) == PieceKind.REFRESH

    def named(self) -> NamedModel | str | None:
        return hello.named if (hello := self._hello()) else None

    def _hello(self) -> Hello | None:
        """The sender's hello, which may have been recorded after a few frames."""
        with suppress(ProtocolError):
            for record in islice(self.records(), REORDER_FRAMES):
                is_control = record.channel is Channel.CONTROL
                if is_control and isinstance(hello := unpack_control(record.payload), Hello):
                    return hello
        return None

    def sounds(self) -> Iterator[AudioBlock] | None:
        """Its voice from its first frame on, and then silence for ever. None if it has no voice."""
        first = self._first_time() if self.has_voice() else None
        return None if first is None else sounds_of(self.voice(), first)

    def has_voice(self) -> bool:
        return any(self._voice(warn=False))

    def voice(self) -> Iterator[VoiceFrame]:
        return self._voice(warn=True)

    def _first_time(self) -> float | None:
        """The time of its earliest frame. This changes no counter, and logs nothing."""
        probe = TakeReader(self._path)
        states = filter(None, map(probe._decode, self.records()))
        return min((state.time for state in islice(states, REORDER_FRAMES + 1)), default=None)

    def _voice(self, *, warn: bool) -> Iterator[VoiceFrame]:
        for record in self.records():
            if record.channel is Channel.VOICE:
                with suppress(ProtocolError):
                    frame = VoiceFrame.unpack(record.payload)
                    if warn and frame.kind.codec not in available_codecs():
                        warn = False
                        log.warning("Some of the voice needs Codec 2; %s.", CODEC2_INSTALL_HINT)
                    yield frame

    def states(self) -> Iterator[FaceState]:
        return (state for state, _ in self.states_with_avatars())

    def states_with_avatars(self) -> Iterator[tuple[FaceState, Avatar | None]]:
        """Each with the avatar as it then stood, if there is one, in the order of their times."""
        waiting: list[tuple[FaceState, Avatar | None]] = []
        latest = float("-inf")
        for state in (state for _, state in self.decoded_records() if state):
            avatar = self.avatars.avatar if self._has_own_avatar else None
            had_picture = not waiting or (waiting[-1][1] or Avatar()).has_picture
            if avatar and avatar.has_picture and not had_picture:
                # In a call, the first frames arrive before the first picture.
                waiting = [(early, avatar if early.found else old) for early, old in waiting]
            if state.time >= latest:
                waiting = sorted([*waiting, (state, avatar)], key=lambda each: each[0].time)
            if len(waiting) > REORDER_FRAMES:
                latest = waiting[0][0].time
                yield waiting.pop(0)
        yield from waiting

    def decoded_records(self) -> Iterator[tuple[take.TakeRecord, FaceState | None]]:
        """Each record in file order, with its face if it has one. Updates the counters."""
        size = self._path.stat().st_size
        with self._open() as file:
            file.seek(len(take.HEADER))
            try:
                for record in take.parse_records(file.read):
                    self.share_read = min(1.0, file.tell() / size)
                    yield record, self._decode(record)
            except take.TruncatedTakeError:
                log.warning(
                    "%s was cut short; using its %d whole frames.",
                    self._path,
                    self.decoder.counter.count,
                )
        if self.invalid:
            log.warning(
                "%s holds %d damaged messages, which were skipped.", self._path, self.invalid
            )

    def _decode(self, record: take.TakeRecord) -> FaceState | None:
        try:
            if record.channel is Channel.FRAMES:
                return self.decoder.decode(record.payload)
            if record.channel is Channel.AVATAR:
                self.avatars.receive(record.payload, record.time)
            elif record.channel is Channel.VOICE:
                VoiceFrame.unpack(record.payload)
            elif isinstance(message := unpack_control(record.payload), Subject):
                self.decoder.set_subject(message)
            elif isinstance(message, Hello):
                self._has_own_avatar = message.avatar == OWN
        except ProtocolError:
            self.invalid += 1
        return None

    def _open(self) -> BinaryIO:
        try:
            return self._path.open("rb")
        except OSError as error:
            raise FacewireError(
                f"cannot read {self._path} ({error.strerror}); check the name"
            ) from error
