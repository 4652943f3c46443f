"""One end of an ordinary aiortc call, VP8 and Opus with every default, as the baseline.

    python -m benchmarks.thin.webrtc_baseline FOLDER END SOURCE SECONDS

The ends trade descriptions through FOLDER, at no cost to the link. Each picture carries its time
as a bar code, and END.log gets when each was decoded and when it was captured.
"""

import asyncio
import sys
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

import av
import numpy as np
from aiortc import (
    MediaStreamTrack,
    RTCConfiguration,
    RTCPeerConnection,
    RTCSessionDescription,
)
from aiortc.contrib.media import MediaPlayer
from aiortc.mediastreams import MediaStreamError

BITS, BAR, TICK = 16, 16, 0.01
SET_UP_SECONDS = 60


class TimestampedTrack(MediaStreamTrack):
    kind = "video"

    def __init__(self, track: Any) -> None:
        super().__init__()
        self._track = track

    async def recv(self) -> av.VideoFrame:
        frame = await self._track.recv()
        picture = frame.to_ndarray(format="rgb24")
        bits = round(monotonic() / TICK) >> np.arange(BITS) & 1
        picture[:BAR, : BITS * BAR] = 255 * np.repeat(bits, BAR)[:, None]
        stamped = av.VideoFrame.from_ndarray(picture, format="rgb24")
        stamped.pts, stamped.time_base = frame.pts, frame.time_base
        return stamped


async def _watch(track: Any, log: Path) -> None:
    with log.open("a", buffering=1) as file, suppress(MediaStreamError):
        while True:
            frame = await track.recv()
            if track.kind == "video":
                bars = frame.to_ndarray(format="gray")[BAR // 2, BAR // 2 : BITS * BAR : BAR]
                ticks, now = int((bars > 127) @ (1 << np.arange(BITS))), monotonic()
                print(now, now - (round(now / TICK) - ticks) % (1 << BITS) * TICK, file=file)


async def _trade(connection: RTCPeerConnection, folder: Path, end: int) -> None:
    async def tell(description: RTCSessionDescription) -> None:
        await connection.setLocalDescription(description)
        (folder / f"{end}.draft").write_text(connection.localDescription.sdp)
        (folder / f"{end}.draft").rename(folder / f"{end}.sdp")

    if end:
        await tell(await connection.createOffer())
    while not (theirs := folder / f"{1 - end}.sdp").exists():
        await asyncio.sleep(0.05)
    kind = "answer" if end else "offer"
    await connection.setRemoteDescription(RTCSessionDescription(theirs.read_text(), kind))
    if not end:
        await tell(await connection.createAnswer())


async def _call(folder: Path, end: int, source: str, seconds: float) -> None:
    connection, player = RTCPeerConnection(RTCConfiguration(iceServers=[])), MediaPlayer(source)
    assert player.audio
    connection.addTrack(player.audio)
    connection.addTrack(TimestampedTrack(player.video))
    watchers = []
    connection.on(
        "track",
        lambda track: watchers.append(asyncio.create_task(_watch(track, folder / f"{end}.log"))),
    )
    await _trade(connection, folder, end)
    deadline = monotonic() + SET_UP_SECONDS
    while connection.connectionState != "connected" and monotonic() < deadline:
        await asyncio.sleep(0.05)
    print(monotonic(), flush=True)
    await asyncio.sleep(seconds if connection.connectionState == "connected" else 0)
    print(monotonic(), flush=True)


if __name__ == "__main__":
    asyncio.run(_call(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3], float(sys.argv[4])))
