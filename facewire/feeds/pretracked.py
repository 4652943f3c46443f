"""Faces that are tracked already: a take's, or another program's."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from facewire.feeds.feed import Feed, FeedFrame
from facewire.files.livelink import LiveLinkCsvReader
from facewire.files.takes import TakeReader
from sender.trackers.external.listener import UdpTrackingListener
from shared.audio.samples import AudioBlock


class TakeFeed(Feed):
    def __init__(self, reader: TakeReader) -> None:
        self._reader, self.has_avatar, self.named = reader, reader.has_avatar(), reader.named()
        self.has_live_picture = self.has_avatar and reader.has_live_picture()

    def frames(self) -> Iterator[FeedFrame]:
        start = None
        for state, avatar in self._reader.states_with_avatars():
            start = state.time if start is None else start
            time = state.time - start
            face = partial(replace, state, time=time)
            yield FeedFrame(time, face, share_done=self._reader.share_read, avatar=avatar)

    def sounds(self) -> Iterator[AudioBlock] | None:
        return self._reader.sounds()

    def close(self) -> None:
        """The reader closes its file when its frames run out."""


class ExternalFeed(Feed):
    def __init__(self, source: UdpTrackingListener | LiveLinkCsvReader) -> None:
        self._source = source
        self.live = self.is_camera = isinstance(source, UdpTrackingListener)

    def frames(self) -> Iterator[FeedFrame]:
        for state in self._source.faces():
            yield FeedFrame(state.time, partial(replace, state), share_done=self._source.share_read)

    def close(self) -> None:
        self._source.close()
