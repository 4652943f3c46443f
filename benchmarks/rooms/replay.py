"""Senders that only replay stored bytes, and so leave the processor to the receiver.

    python -m benchmarks.rooms.replay INVITATION SECONDS TAKE...

They send what facewire sends to a crowded receiver: every second frame, and voice, in bundles.
"""

import asyncio
import sys
from collections import deque
from collections.abc import Sequence
from itertools import islice, takewhile
from pathlib import Path

from facewire.files.takes import TakeReader
from facewire.transport.peer import Peer
from facewire.transport.rooms import group
from facewire.transport.rooms.member import Roles
from facewire.transport.wire import Uplink
from protocol.bundles.format import Bundle
from protocol.congestion.acks import AckTracker
from protocol.congestion.allocator import CROWDED_INTERVAL
from protocol.control import OWN, VERSIONS, Hello
from protocol.signalling.ice_servers import IceServer
from protocol.signalling.invitation import InvitationCode
from protocol.stream import CODECS, Channel, FaceEncoder
from protocol.voice.frames import VoiceFrame
from shared.clock import monotonic


class Replay:
    roles = Roles(sends=True, receives=False)
    uplink = Uplink()
    hello = None

    def __init__(self, take: Path, seconds: float) -> None:
        name = take.stem.removesuffix("-looped")
        hello = Hello(VERSIONS, CODECS, True, False, OWN, bundles=True, speaks=True, name=name)
        records, encoder = list(TakeReader(take).records()), FaceEncoder("compact", lossless=True)
        self._opening = [(Channel.CONTROL, hello.pack())]
        self._opening += [(r.channel, r.payload) for r in records if r.channel is Channel.AVATAR]
        voice = (VoiceFrame.unpack(r.payload) for r in records if r.channel is Channel.VOICE)
        self._voice, self._frames = deque(voice), deque[tuple[float, bytes]]()
        states = takewhile(lambda state: state.time < seconds, TakeReader(take).states())
        for state in islice(states, 0, None, 2):
            *news, (_, frame) = encoder.encode(state)
            self._opening += news
            self._frames.append((state.time, frame))

    def announce(self, invitation: str) -> None:
        """It never opens a room."""

    def new_peer(self, addresses: list[str], offered: Sequence[IceServer] = ()) -> Peer:
        return Peer(addresses)

    def admit(self, peer: Peer, theirs: Roles) -> None:
        """It has no cap."""

    async def run_call(self, peer: Peer) -> None:
        for message in self._opening:
            peer.send(*message)
        await peer.changes.until(lambda: peer.control_acknowledged)
        began, acks = monotonic(), AckTracker()

        def acknowledge(channel: Channel, data: bytes | str) -> None:
            if channel is Channel.BUNDLES:
                now = monotonic() - began
                acks.on_received(Bundle.unpack(data, now).header, now)

        peer.listen(acknowledge)
        while self._frames and not peer.has_ended:
            await asyncio.sleep(CROWDED_INTERVAL)
            now, frames, voice = monotonic() - began, [], []
            while self._frames and self._frames[0][0] <= now:
                frames.append(self._frames.popleft()[1])
            while self._voice and self._voice[0].end <= now:
                voice.append(self._voice.popleft())
            peer.send(Channel.BUNDLES, Bundle(acks.header(now), frames, voice).pack())
            acks.on_sent(now, 0, None, None)


async def main(invitation: str, seconds: str, *takes: str) -> None:
    replays = [Replay(Path(take), float(seconds)) for take in takes]
    await asyncio.gather(*(group.join(InvitationCode.parse(invitation), each) for each in replays))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
