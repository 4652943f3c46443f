"""Faces that are tracked already: a take's, or another program's."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from facewire.feeds.feed import Feed, Moment
from facewire.files.captures import CaptureReader
from facewire.files.takes import TakeReader
from sender.foreign.listener import Listener
from shared.sound.samples import Sound


class TakeFeed(Feed):
    def __init__(self, reader: TakeReader) -> None:
        self._reader, self.has_avatar, self.named = reader, reader.has_avatar(), reader.named()

    def moments(self) -> Iterator[Moment]:
        start = None
        for state, avatar in self._reader.dressed_states():
            start = state.time if start is None else start
            time = state.time - start
            face = partial(replace, state, time=time)
            yield Moment(time, face, share_done=self._reader.share_read, avatar=avatar)

    def sounds(self) -> Iterator[Sound] | None:
        return self._reader.sounds()

    def close(self) -> None:
        """The reader closes its file when its frames run out."""


class ForeignFeed(Feed):
    def __init__(self, source: Listener | CaptureReader) -> None:
        self._source = source
        self.live = self.is_camera = isinstance(source, Listener)

    def moments(self) -> Iterator[Moment]:
        for state in self._source.faces():
            yield Moment(state.time, partial(replace, state), share_done=self._source.share_read)

    def close(self) -> None:
        self._source.close()
